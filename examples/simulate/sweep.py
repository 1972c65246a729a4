"""A Hydra sweep of coba over the connection probability. Each job prints its rate and saves its raster.

python sweep.py                              # the three probabilities of sweep.yaml
python sweep.py prob=0.015,0.03 seed=1,2
"""

import coba
import hydra
from hydra.core.hydra_config import HydraConfig

VERSION = {"version_base": "1.3"} if hydra.__version__.startswith("1.3.") else {}  # Hydra 1.4 deprecates it


@hydra.main(config_path=".", config_name="sweep", **VERSION)
def main(config):
    coba.main([f"circuit.prob={config.prob}", f"seed={config.seed}"], HydraConfig.get().runtime.output_dir)


if __name__ == "__main__":
    main()
