"""The model's constants. They are not settings: only the ablation benchmark varies them."""

from dataclasses import dataclass

FRAME_S = 0.003


@dataclass(frozen=True)
class Design:
    attack_frames: int = 7
    variants: int = 8
    phases: int = 2
    low_bins: int = 30
    exponent: float = 0.4
    tilt: float = 0.5
    spectrum_counts: float = 300.0
    spectrum_shape: float = 20.0
    rise_counts: float = 30.0
    rise_shape: float = 8.0
    rise_clip_db: float = 12.0
    rise_base: float = 0.02
    rise_gap: int = 1
    rise_span: int = 5
    rise_low: float = 1.0
    peak_frames: int = 4
    floor_db: float = -30.0
    noise: float = 1.0
    prior_hits: float = 4.0
    rise_prior: float = 50.0
    overlaps: int = 1
    tolerance: float = 0.05
    em_steps: int = 3
    attack_chance: float = 0.01
    other_rise: float = 0.3
    other_chance: float = 0.05
    bands: int = 28
    top_hz: float = 14000
    rel: float = 0.0
    seed: int = 0
    mix_db: float = 6
