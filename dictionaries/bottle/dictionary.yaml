format: perctrigger-dictionary
version: 1
simulated: true
sensitivity_db: 0.0
regions:
  - name: "body"
    note: 36
    hits:
      - {file: hits/ee58d5073e35c2a3-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/8fc1d5a08fe477d6-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/f32f34667d38bb43-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/2d13e16db089ed27-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/a610caddfb1940e5-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/168e5e9b480bfab6-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/26c1d70b46db3f97-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/b782237c2da97c74-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/56c53162ebf99e03-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/ae7e1dfb0b3225c9-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/c0c83f58decc0e7f-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/bedc16a9dd0163b1-44100.flac, frames: 17640, attack_frame: 3528}
  - name: "shoulder"
    note: 38
    hits:
      - {file: hits/d013748ea82a1fed-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/16435c661fcab207-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/f8af0bae2325e388-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/9ac77661f8d5d950-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/571a30dfa29fd114-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/17c4e6a9f2b71375-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/4a36c6424c69bbdb-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/5fa3e7c1de8c4f58-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/9c60468904b2f517-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/6872007865b2dee8-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/86e5d5d3d3252801-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/20afcc0298352bde-44100.flac, frames: 17640, attack_frame: 3528}
  - name: "neck"
    note: 42
    hits:
      - {file: hits/56d3a5f3d8fe0139-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/c65eb074a8740e3a-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/e0041d1bc6449c44-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/23146e1f2418a927-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/793a8dc785e86206-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/d05a6ddebd845e92-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/48a1cfe9ff4f56cb-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/eea32b6b9983009b-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/c6fbff4e0d24f56a-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/f0cfcfe222569502-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/bae2519fb570e674-44100.flac, frames: 17640, attack_frame: 3528}
      - {file: hits/513d39ca8aa53580-44100.flac, frames: 17640, attack_frame: 3528}
ignored:
complete: true
