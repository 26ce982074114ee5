"""The real scheduling code, with simulated workers and a simulated clock."""

from benchmarks.farm_scale import TABLE_1, TABLE_1_ELAPSED, TABLE_1_SHOTS, Costs, simulate


def test_nodes_of_three_speeds_end_within_one_slow_shot_of_the_papers_time():
    run = simulate(TABLE_1, TABLE_1_SHOTS, Costs(0.02, 0.1))
    assert abs(run.elapsed - TABLE_1_ELAPSED) < max(TABLE_1)
    assert run.sums < TABLE_1_SHOTS / 4


def test_a_slow_master_shows_in_the_simulated_time():
    assert simulate([300.0] * 100, 1000, Costs(10, 0), failures=0.01).elapsed > 10 * 1000
