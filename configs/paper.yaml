# The method of Stefanakis et al. with its published parameters: --config paper.
# Nothing is tuned from the training hits, and no sound is rejected.

engine: nearest
window_ms: 5

detector:
  window_ms: 3          # Hann
  hop_ms: 0.726         # 16 samples at 22.05 kHz
  low_hz: 800
  high_hz: 6000
  reference: previous
  rise_db: 3            # the paper gives no rise per bin; this one suits its 13 bins best
  rising_bins: 13       # the percussiveness threshold
  energy_db: -54        # the L1 threshold of 0.033, on a scale where a full-scale sine is 0 dB
  align: frame
  anticipation_ms: 21
  takeover: false
  gate_db: -140         # no level gate

# The paper matches a box or a bucket on 0-1200 Hz, a bottle on 1000-5000 Hz, and several objects
# on 0-5000 Hz with mixed features. This band covers them all.
match:
  features: complex
  low_hz: 0
  high_hz: 5000
  shift_ms: 0
  reject: false
