import warnings

import pytest

import openfast_ctrl as oc
from openfast_ctrl.support.text import read_toml


@pytest.mark.parametrize(
    ("label", "encoding"), [("регулятор", "cp1251"), ("控制器", "gbk"), ("제어기", "cp949")]
)
def test_another_scripts_code_page_is_named(tmp_path, label, encoding):
    (file := tmp_path / "study.toml").write_bytes(f'label = "{label}"'.encode(encoding))
    with pytest.warns(oc.OpenfastCtrlWarning, match="Save it as UTF-8"):
        read_toml(file)


@pytest.mark.parametrize(
    ("label", "encoding"), [("регулятор", "utf-8"), ("控制器", "utf-16"), ("Größe", "cp1252")]
)
def test_a_supported_encoding_is_read_in_silence(tmp_path, label, encoding):
    (file := tmp_path / "study.toml").write_bytes(f'label = "{label}"'.encode(encoding))
    with warnings.catch_warnings(action="error"):
        assert read_toml(file) == {"label": label}
