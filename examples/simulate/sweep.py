"""A Hydra sweep of coba over the connection probability. Each job prints its rate and saves its raster.

python sweep.py                              # the three probabilities of sweep.yaml
python sweep.py prob=0.015,0.03 seed=1,2
"""

import coba
import hydra
from hydra.core.hydra_config import HydraConfig


@hydra.main(config_path=".", config_name="sweep", version_base="1.3")
def main(config):
    coba.main([f"circuit.prob={config.prob}", f"seed={config.seed}"], HydraConfig.get().runtime.output_dir)


if __name__ == "__main__":
    main()
