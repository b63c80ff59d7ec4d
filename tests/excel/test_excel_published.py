"""Every published model's workbook, changed and recalculated by LibreOffice."""

from recalculation import SOFFICE, assert_workbooks_follow

import cstm_core as cs


def test_published_models_follow_their_inputs(needs, tmp_path):
    needs(SOFFICE, "LibreOffice")
    plain = ["three_state", "dynamics_example", "hiv_monotherapy", "hiv_combination"]
    plain += ["briggs_sculpher", "sick_sicker", "sick_sicker_ageing"]
    models = {name: getattr(cs.published, name)() for name in plain}
    models["revised"] = cs.published.sick_sicker_ageing(revised=True)
    models["tunnel"] = cs.published.sick_sicker_ageing(tunnel=True)
    both = cs.published.sick_sicker_ageing(tunnel=True, revised=True)
    models["revised tunnel"] = both.replace(strategies=["AB"])
    assert_workbooks_follow(models, tmp_path)
