"""Sets up .venv and runs `perctrigger demo`, passing on any arguments."""

import os
import sys

import environment

if __name__ == "__main__":
    environment.prepare("scan")
    environment.run(environment.PROGRAMS / "perctrigger", "demo", *sys.argv[1:])
    activate = os.path.relpath(environment.PROGRAMS / "activate")
    print(f"\nTo get those commands in this terminal: {'' if os.name == 'nt' else '. '}{activate}")
    if environment.lacks_portaudio():
        print("A microphone also needs PortAudio: sudo apt-get install libportaudio2")
