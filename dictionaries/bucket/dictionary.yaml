format: perctrigger-dictionary
version: 1
simulated: true
sensitivity_db: 0.0
regions:
  - name: "centre"
    note: 36
    hits:
      - {file: hits/f4427a0ba0e5737a-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/e44b3b6aaba893b2-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/56a72a3a00fa4267-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/d4e419ec88539ea3-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/237eb2c49419ac32-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/a7d094569abcfac5-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/dfda26ca1eb399de-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/fc7dcbce8e34bdfe-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/916d2a08def071cb-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/aecf43ca8624f126-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/b66dc40952ab212d-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/9592e86180878427-44100.flac, frames: 17640, attack_frame: 3528}
  - name: "edge"
    note: 38
    hits:
      - {file: hits/06a9b31570eadd9e-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/dc7247307567e0c4-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/23177029e86948b9-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/b91204644444ec64-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/25e1ce9ec6767357-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/71c2e7b5d338bbb5-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/cd7615f225aa1a2f-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/532f963e79bb7e56-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/5b1a009787729d31-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/16eef0327822758a-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/0a11c9237d723f07-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/06f6d0f5cf9e9cf7-44100.flac, frames: 17640, attack_frame: 3528}
  - name: "rim"
    note: 42
    hits:
      - {file: hits/0869710d6a1f768a-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/adb42534099dfd7d-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/2f317277a9d47211-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/55490e1181d4c556-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/bf44a259006eca22-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/7df4cbd555b86a66-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/e8cdfc5fcf63f487-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/6f7a05fdb00d1078-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/ce09b207b3989ad4-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/7927ca1c542913a4-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/31170d00f4287fd7-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/b9fc33d3295f6bf7-44100.flac, frames: 17640, attack_frame: 3528}
  - name: "side"
    note: 45
    hits:
      - {file: hits/316cc6dbd3c0bc3c-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/f962bd4bb33a05e4-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/054d8fd55c742cfa-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/4281afb549ccfb34-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/0f0f60a3af46e3ee-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/14be4b6c816cecbe-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/0498073907fcf637-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/a31ffbb9d1b97bf1-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/f276dfc2fff883e1-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/48f4338af4a5ce83-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/b7288c48d95fb49e-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/e2d3c7d4119d60af-44100.flac, frames: 17640, attack_frame: 3528}
ignored:
complete: true
