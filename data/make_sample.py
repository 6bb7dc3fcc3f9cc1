"""Write the synthetic sample beside this script. `geocensor demo` writes the same files."""

from pathlib import Path

from geocensor.api.sample import write_sample

if __name__ == "__main__":
    write_sample(Path(__file__).parent, overwrite=True)
