"""Rule 8: every row has one fate, and the fates add up."""

ACCOUNT = "select rows, loaded, filtered, superseded, rejected from row_account where kind = 'claims' order by file_id"


def test_fates_add_up_and_rejections_name_file_line_and_reason(small_fleet):
    small_fleet.write(
        claims="""
            claim_id,unit_id,failure_date,status,cost
            1,A,2023-03-01,,10
            1,A,2023-03-02,,10
            2,A,2023-04-01,rejected,10

            3,Z,2023-05-01,,10
            4,A,soon,,10
            5,,2023-06-01,,10
            6,A,2023-07-01,,10,and,more
            7,A,2023-08-01,,plenty"""
    ).run()
    assert small_fleet.rows(ACCOUNT) == [(8, 2, 1, 1, 4)]
    rejected = small_fleet.rows("select file, line, reason from rejected_rows order by line")
    assert [(file, line) for file, line, _ in rejected] == [("inbox/claims.csv", line) for line in (6, 7, 8, 9)]
    for (_, _, reason), named in zip(rejected, ("'Z'", "'soon'", "unit_id is blank", "fields"), strict=True):
        assert named in reason
    assert small_fleet.rows("select line, rule from flagged_rows") == [(10, "unreadable-value")]
    assert small_fleet.value("select cells['failure_date'] from rejected_rows where line = 7") == "soon"


def test_a_later_row_supersedes_whatever_the_files_are_called_and_rows_outlive_their_file(small_fleet):
    small_fleet.write(claims_z="claim_id,unit_id,failure_date,cost\nC1,A,2023-03-01,1").run()
    small_fleet.remove("claims", "claims_z")
    small_fleet.write(claims_a="claim_id,unit_id,failure_date,cost\nC1,A,2023-03-05,2").run()
    assert small_fleet.rows("select claim_id, cost from claims order by all") == [("C1", 2), ("C2", None)]
    assert small_fleet.rows(ACCOUNT) == [(2, 1, 0, 1, 0), (1, 0, 0, 1, 0), (1, 1, 0, 0, 0)]


def test_files_that_arrive_together_load_in_the_order_in_which_they_were_written(small_fleet):
    header = "claim_id,unit_id,failure_date,cost\n"
    small_fleet.write(claims_z=header + "C1,A,2023-03-01,1", claims_a=header + "C1,A,2023-03-01,2").run()
    assert small_fleet.value("select cost from claims where claim_id = 'C1'") == 2


def test_claims_follow_the_fate_of_their_unit(fleet):
    fleet.write(
        "[[sources]]\nkind = 'units'\nfiles = 'inbox/units.csv'\nwhere = \"owner = 'us'\"",
        units="unit_id,in_service_date,owner\nA,2023-01-01,us\nB,2023-01-01,them\nC,,us",
        claims="unit_id,failure_date\nA,2023-02-01\nB,2023-02-01\nC,2023-02-01",
    ).run()
    assert fleet.fates("claims") == {2: "loaded", 3: "unit-filtered", 4: "unit-rejected"}
    assert "inbox/units.csv, line 4" in fleet.value("select reason from rejected_rows where kind = 'claims'")
