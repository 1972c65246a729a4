"""The default types of matrices and indices."""

import numpy as np
import pytest

from braincfg.compat import brainpy as bp
from tests.compat.helpers import MASK, Upper


@pytest.fixture(autouse=True)
def restored():
    yield
    bp.set_default_dtype(bp.MAT_DTYPE, bp.IDX_DTYPE)


def test_chosen_types_reach_structures_and_converters_but_no_result():
    bp.set_default_dtype(np.float32, np.uint32)
    connector = Upper(1.0, weight=np.full((3, 3), 0.5))(3, 3)
    matrix, csr = connector.require("conn_mat", "csr")
    assert matrix.tolist() == np.triu(np.ones((3, 3))).tolist()
    assert matrix.dtype == bp.csr2mat(csr, 3, 3).dtype == np.float32
    assert {each.dtype for each in (*csr, *bp.mat2csc(MASK))} == {np.dtype(bp.get_idx_type())} == {np.dtype("uint32")}
    assert (connector.to_result().post_indices.dtype, connector.weight.tolist()) == (np.int32, [0.5] * 6)


def test_narrow_type_never_overflows():
    bp.set_default_dtype(idx_dtype=np.int8)
    assert bp.One2One()(128).require("post_ids")[-1] == 127
    with pytest.raises(bp.errors.ConnectorError, match="128 does not fit in int8"):
        bp.One2One()(128).require("csr")


@pytest.mark.parametrize("types", [(np.float32, np.float32), ("no type", None), (str, None)])
def test_wrong_type_changes_nothing(types):
    with pytest.raises(bp.errors.ConnectorError, match="must be a type"):
        bp.set_default_dtype(*types)
    assert bp.One2One()(2).require("conn_mat").dtype == bool
