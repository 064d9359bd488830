"""OpenFAST's .lin files: ones written here with known modes, and public ones with asserted modes."""

import math

import numpy as np
import pytest

from openfast_ctrl.errors import InputError
from openfast_ctrl.linear.lin_files import find_cases, read_model
from openfast_ctrl.linear.modes import find_modes

SPEED, BLADE = 1.25, 2 * math.pi * 1.1  # rad/s


def lin_text(azimuth):
    """Three like blades with one mode each, which pitch bends."""
    position = [
        f"1st edgewise bending-mode DOF of blade {n} (internal DOF index = DOF_BE({n},1)), m" for n in "123"
    ]
    vectors = {
        "continuous states": [f"2 ED {text}" for text in position]
        + [f"2 ED First time derivative of {text}/s" for text in position],
        "inputs": [f"0 ED Blade {n} pitch command, rad" for n in "123"],
        "outputs": [f"0 ED RootMxc{n}, (kN-m)" for n in "123"],
    }
    matrices = {
        "A": [[0, 1], [-(BLADE**2), -0.02 * BLADE]],
        "B": [[0], [BLADE**2]],
        "C": [[2, 0]],
        "D": [[0]],
    }
    lines = [
        "",
        "Simulation time: 10 s",
        f"Rotor Speed: {SPEED} rad/s",
        f"Azimuth: {azimuth} rad",
        "Wind Speed: 9 m/s",
    ]
    lines += [f"Number of {name}: {len(rows)}" for name, rows in vectors.items()] + [
        "Jacobians included in this file? No"
    ]
    for name, rows in vectors.items():
        lines += [
            "",
            f"Order of {name}:",
            "Row Operating Point Rotating Frame? Derivative Order Description",
            "---",
        ]
        lines += [f"{number} 0.25 T {row}" for number, row in enumerate(rows, 1)]
    for name, block in matrices.items():
        whole = np.kron(block, np.eye(3))
        lines += [
            f"{name}: {len(whole)} x {whole.shape[1]}",
            *(" ".join(f"{v:.9E}" for v in row) for row in whole),
        ]
    return "\n".join([*lines, ""])


@pytest.fixture
def folder(tmp_path):
    for number in (1, 2):
        (tmp_path / f"ws9.0.{number}.lin").write_text(lin_text(0.7 * number))
    (tmp_path / "ws9.0.1.ED.lin").write_text("one module's part, which a folder's reader passes over")
    return tmp_path


def test_a_blade_mode_splits_by_the_rotor_speed(folder):
    (case,) = find_cases([folder])
    model = read_model(case)
    modes, ringing = find_modes(model), BLADE * math.sqrt(1 - 0.01**2)
    assert [mode.name for mode in modes] == ["edge backward", "edge collective", "edge forward"]
    assert [mode.pole.imag for mode in modes] == pytest.approx([ringing - SPEED, ringing, ringing + SPEED])
    assert model.point[:3] == pytest.approx((9, SPEED, 0.25)) and model.steady["RootMxc"] == pytest.approx(
        250
    )
    # A steady cyclic pitch is a sinusoid at 1P to each blade, and the output is in N m.
    at_1p = 2000 * BLADE**2 / (BLADE**2 - SPEED**2 + 0.02j * BLADE * SPEED)
    found = model.response(0, ["RootMxc_cos", "RootMxc_sin"], "pitch_cos").ravel()
    assert found == pytest.approx([at_1p.real, -at_1p.imag])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_windows_saved_reads_the_same(folder, encoding):
    (file := folder / "CASE.1.LIN").write_text(lin_text(0.7), encoding, newline="\r\n")
    assert read_model([file]).a == pytest.approx(read_model([folder / "ws9.0.1.lin"]).a)


@pytest.mark.parametrize("share", [0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
def test_a_file_that_is_cut_short_is_refused(folder, share):
    text = lin_text(0)
    (folder / "ws9.0.2.lin").write_text(text[: int(share * len(text))])
    with pytest.raises(InputError, match=r"ws9\.0\.2\.lin"):
        read_model(find_cases([folder])[0])


def test_files_of_two_models_are_not_averaged(folder):
    (folder / "ws9.0.2.lin").write_text(lin_text(0).replace("RootMxc", "RootMyc"))
    with pytest.raises(InputError, match="other states, inputs or outputs"):
        read_model(find_cases([folder])[0])


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (
            "linearization_outputs/ws03.0.*.lin",
            {
                "tower side-side 1": (0.3140, 0.44),
                "tower fore-aft 1": (0.3314, 6.03),
                "drivetrain": (0.6263, 2.48),
            },
        ),
        ("example_files/StandstillSemi_ForID_EDHD.1.lin", {"platform heave": (0.0492, 0.18)}),
        (
            "example_files/BAR_URC_EDBD.1.lin",
            {"tower side-side 1": (0.1855, 0.41), "tower fore-aft 2": (1.2549, 0.75)},
        ),
    ],
)
def test_the_modes_are_those_that_openfast_toolbox_asserts(decks, pattern, expected):
    (case,) = find_cases(decks("openfast_toolbox/data").glob(pattern))
    found = {
        m.name: (round(m.frequency_hz, 4), round(100 * m.damping, 2)) for m in find_modes(read_model(case))
    }
    assert {name: found[name] for name in expected} == expected
