"""The rest of braintools' initialisers, and those that NEST's and PyNN's users expect."""

from braincfg.init.vocabulary import composites, discrete, matrices, parameters, scaling
from braincfg.init.vocabulary.composites import *  # noqa: F403
from braincfg.init.vocabulary.discrete import *  # noqa: F403
from braincfg.init.vocabulary.matrices import *  # noqa: F403
from braincfg.init.vocabulary.parameters import *  # noqa: F403
from braincfg.init.vocabulary.scaling import *  # noqa: F403

__all__: list[str] = []
__all__ += composites.__all__
__all__ += discrete.__all__
__all__ += matrices.__all__
__all__ += parameters.__all__
__all__ += scaling.__all__
