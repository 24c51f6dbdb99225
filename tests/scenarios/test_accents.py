from builders import railway


def test_an_id_matches_however_its_accents_are_encoded():
    composed, decomposed = "Z\u00fcrich", "Zu\u0308rich"
    for in_tables, in_settings in ((composed, decomposed), (decomposed, decomposed)):
        scenario = railway({"T": f"{in_tables} 08:00, B 08:10"}, spares=[{"id": "S", "station": in_settings}])
        assert scenario.settings.spares[0].station == composed
