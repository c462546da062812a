"""Run the command line as `python -m geodec`."""

from geodec.cli import main

if __name__ == "__main__":
    main(prog_name="geodec")
