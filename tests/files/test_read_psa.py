"""Draws from other tools."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sample_files import text_file, workbook

import cstm_core as cs

COSTS = "A,B\n10.5,20\n11,21"
EFFECTS = "A,B\n1.5,2\n3,4"
COST = {"A": [10.5, 11], "B": [20, 21]}
EFFECT = {"A": [1.5, 3], "B": [2, 4]}


@pytest.fixture
def read(tmp_path):
    def read(*texts, **options):
        names = ["costs.csv", "effects.csv", "parameters.csv"]
        paths = [text_file(tmp_path, text, name) for text, name in zip(texts, names, strict=False)]
        return cs.read_psa(*paths, **options)

    return read


def tables(psa):
    return psa.cost.to_dict("list"), psa.effect.to_dict("list")


def test_the_savi_example(third_party):
    paths = [
        third_party / "psa" / f"savi_{part}.csv" for part in ("costs", "effects", "parameters")
    ]
    psa = cs.read_psa(*paths)
    assert psa.evpi(10_000).iloc[0] == approx(1165.63, abs=0.005)
    assert list(psa.cost) == ["Strategy 1", "Strategy 2"]
    assert psa.draws.to_numpy() == approx(np.loadtxt(paths[2], delimiter=",", skiprows=1))


def test_one_file_with_everything(third_party):
    path = third_party / "psa" / "intro_draws.csv"
    psa, table = cs.read_psa(path, path, path), pd.read_csv(path)
    assert list(psa.cost) == ["SoC", "A", "B", "AB"]
    assert psa.effect["AB"].tolist() == approx(table["qaly_AB"].tolist())
    assert list(psa.draws) == list(table)[:18]


@pytest.mark.parametrize(
    "costs",
    [
        '"","A","B"\n"1",10.5,20\n"2",11,21',
        '"A" "B"\n"1" 10.5 20\n"2" 11 21',
        "Unnamed: 0,A,B\n0,10.5,20\n1,11,21",
        "A,B,Iteration\n10.5,20,1\n11,21,2",
        "Sim,A,B\nSim 1,10.5,20\nSim 2,11,21\nMean,10.75,20.5",
        "A;B\n10,5;20\n11;21",
        "A,B\n£10.50,£20\n£11,£21",
        "PSA results\nSeed,123\n\nA,B,\n10.5,20,\n\n11,21,\n,,\nSource: model",
        "A,B\n(GBP),(GBP)\n10.5,20\n11,21",
        "Arms,\nA,B\n10.5,20\n11,21",
        "A,B,Notes\n10.5,20,ok\n11,21,",
        "cost_A,cost_B\n10.5,20\n11,21",
        "Total costs (A),Total costs (B)\n10.5,20\n11,21",
        "A cost,B cost\n10.5,20\n11,21",
        "10.5,20\n11,21",
    ],
)
def test_layouts(read, costs):
    assert tables(read(costs, EFFECTS)) == (COST, EFFECT)


@pytest.mark.parametrize(
    "header", ["B,A", "qaly_B,qaly_A", "LY.b,LY.a", "e_B,e_A", "QALYsB,QALYsA"]
)
def test_columns_are_paired_by_name(read, header):
    assert tables(read(COSTS, f"{header}\n2,1.5\n4,3")) == (COST, EFFECT)


def test_rows_are_paired_by_their_numbers(read):
    costs = "sim,A,B\n1,10.5,20\n2,11,21"
    psa = read(costs, "sim,A,B\n2,3,4\n1,1.5,2", "sim,p\n2,0.2\n1,0.1")
    assert tables(psa) == (COST, EFFECT)
    assert psa.draws.to_dict("list") == {"p": [0.1, 0.2]}
    assert tables(read(costs, ",A,B\n0,1.5,2\n1,3,4")) == (COST, EFFECT)


@pytest.mark.parametrize("header", ["0,1\n", ",0,1\n"])
def test_a_header_of_numbers_is_not_a_draw(read, header):
    text = header + ("0,1.5,2\n1,3,4" if header.startswith(",") else "1.5,2\n3,4")
    assert read(text, text).cost.to_numpy().tolist() == [[1.5, 2], [3, 4]]


def test_a_counting_first_column_is_an_index_under_any_heading(read):
    text = "Lauf,A,B\n" + "".join(f"{n},5,6\n" for n in range(1, 21))
    assert list(read(text, text).cost) == ["A", "B"]


def test_strategies_pair_by_position_only_on_request(read):
    effects = "x,y\n1.5,2\n3,4"
    with pytest.raises(cs.FileError, match="'A', 'B', but effects.csv has 'x', 'y'.*strategies="):
        read(COSTS, effects)
    assert tables(read(COSTS, effects, strategies=["A", "B"])) == (COST, EFFECT)
    with pytest.raises(cs.InputError, match="a name for each"):
        read(COSTS, effects, strategies=["A"])


def test_sheets_of_one_workbook(tmp_path):
    costs, effects = [["A", "B"], [10.5, 20], [11, 21]], [["A", "B"], [1.5, 2], [3, 4]]
    path = workbook(tmp_path, {"Notes": [["Read me"]], "C": costs, "E": effects})
    assert tables(cs.read_psa(path, path, sheets=["C", "E"])) == (COST, EFFECT)
    with pytest.raises(cs.FileError, match="sheets=.*'C', 'E'"):
        cs.read_psa(path, path)
    with pytest.raises(cs.FileError, match="both costs and effects"):
        cs.read_psa(path, path, sheets=["C", "C"])


def test_many_draws_are_read_exactly(tmp_path):
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(100_000, 2)), columns=["A", "B"])
    table.to_csv(tmp_path / "c.csv")
    table.to_csv(tmp_path / "e.csv", sep=";", decimal=",", index=False)
    psa = cs.read_psa(tmp_path / "c.csv", tmp_path / "e.csv")
    assert psa.cost.equals(table)
    assert psa.effect.equals(table)


@pytest.mark.parametrize(
    ("costs", "effects", "message"),
    [
        (COSTS + "\n12,22", EFFECTS, "costs.csv has 3 draws, but effects.csv has 2"),
        ("A,B,C\n1.5,2,3\n4,5,6", EFFECTS, "has the columns 'A', 'B', 'C'"),
        ("A,B\nNA,20\n11,21", EFFECTS, "line 2, column 1.*'NA' is not a number"),
        ("A,B\nNA,NA\n11,21", EFFECTS, "line 2, column 1"),
        ("A,B\n#N/A,#N/A\n11,21", EFFECTS, "line 2, column 1"),
        ("A,B\n10,20\n11,inf", EFFECTS, "line 3, column 2"),
        ("A,B\n10,20\n11", EFFECTS, "line 3, column 2.*empty"),
        ("A,B\n1,000,20\n11,21", EFFECTS, "line 2: there are 3 cells"),
        ("A;B\n1.000;20\n11;21", EFFECTS, "line 2, column 1.*could be"),
        ("A,A\n10,20\n11,21", EFFECTS, "duplicate"),
        ("A,\n10,20\n11,21", EFFECTS, "line 1, column 2.*no heading"),
        ("A,,B\n10,15,20\n11,16,21", EFFECTS, "line 1, column 2.*no heading"),
        ("A,B\nC,D\n10,20\n11,21", EFFECTS, "could be the header"),
        ("A,B\n", EFFECTS, "no draws"),
        ("sim,A,B\n1,10,20\n1,11,21", EFFECTS, "line 3.*draw 1 comes twice"),
        ("sim,A\n1,10\n2,11", "sim,A\n1,1\n3,2", "has a draw 2, but effects.csv does not"),
        ("qaly_A,qaly_B\n1.5,2\n3,4", "cost_A,cost_B\n5,6\n7,8", "costs first"),
    ],
)
def test_refusals(read, costs, effects, message):
    with pytest.raises(cs.FileError, match=message):
        read(costs, effects)
