format: perctrigger-dictionary
version: 1
simulated: true
sensitivity_db: 0.0
regions:
  - name: "top"
    note: 36
    hits:
      - {file: hits/0b4e380e16ea3fc1-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/b43d57d1b0174a92-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/ea6f0c0408f14c76-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/d13a6823b3842679-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/3cbdd7842909d91e-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/b51d179da11d7d22-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/af04eff4b630c51e-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/71387ce7934bf5a2-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/0785a90f34b6464f-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/7a0222e2a6802a66-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/6a32622eba858549-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/6f85d6e565f57edc-44100.flac, frames: 17640, attack_frame: 3528}
  - name: "front"
    note: 38
    hits:
      - {file: hits/b20bcca54f2f9e8c-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/dd5eeb81bb28e037-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/8532827cb8041f7b-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/36a563d0e3e7d6b7-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/e23cc32a19e148ee-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/d3b588d44663d1e2-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/e82a2cb7d398c1d6-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/12d54a0f4479cbdd-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/513b9fcd5dac82c6-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/9f2e2089827b7dee-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/949d222fc3103a1e-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/51e513c3dcf74dd3-44100.flac, frames: 17640, attack_frame: 3528}
  - name: "corner"
    note: 42
    hits:
      - {file: hits/6e09152b8fcf7e24-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/a2badbf1b061ddc9-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/0ae428112d263e64-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/f0a6a212f599260b-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/ee43ace8df1f47f9-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/286ad028a19c2f42-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/8aa1e5a6667e1bdd-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/d5ece949f402fe41-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/748619f81cdccc4f-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/682ea1fd1d354bfa-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/8a268a871f78364c-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/03de342929ec46ed-44100.flac, frames: 17640, attack_frame: 3528}
  - name: "flap"
    note: 45
    hits:
      - {file: hits/cbdcec9e814b5d15-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/f3999a8a3d5af355-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/b0e357efd063e7e8-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/6a1da10a6b340e06-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/486112f437038bc9-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/c7dc2ab2462108f5-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/127438b9ec9736ba-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/9510b28f146c6eac-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/bdcb3845702e784d-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/d4d92c24c05cc818-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/0154554f905c8f7e-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/487776214194ed2e-44100.flac, frames: 17640, attack_frame: 3528}
ignored:
complete: true
