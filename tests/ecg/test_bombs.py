"""The known small files that take much are refused by the readers themselves, with no server's limits."""

import pytest

from ecg.bombs import BOMBS
from ecglocate.ecg.completion import Fields
from ecglocate.ecg.study import read_study
from ecglocate.errors import InputError


@pytest.mark.parametrize(("write", "code", "words"), BOMBS.values(), ids=BOMBS)
def test_the_refusal_names_the_limit(write, code, words):
    with pytest.raises(InputError, match=words) as caught:
        read_study(write(), Fields())
    assert caught.value.code == code
