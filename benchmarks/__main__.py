"""Measure everything, and rewrite the figures in the book and the README."""

from . import contest, figures, report, stages, startup

GRIDS = {
    "1024": ((1024,), 45),
    "256²": ((256, 256), 45),
    "64³": ((64, 64, 64), 45),
    "128³": ((128, 128, 128), 45),
}


def main() -> None:
    print("Timing stages. Keep the machine idle for half an hour.")
    stage = {name: stages.measure(*setting) for name, setting in GRIDS.items()}
    growth = stages.growth()
    print("Starting new processes.")
    first, memory = startup.first_solve(), startup.peak_states()
    results, cases = {}, contest.cases()
    for name, case in cases.items():
        print(f"Racing the peers: {name}.")
        results[name] = contest.run(*case)

    figures.errors(results[report.WEAK], results[report.MODERATE])
    figures.growth(growth)
    report.rewrite(
        machine=report.machine(),
        problems=report.problems(cases, results),
        peers=report.peers(results),
        gains=report.gains(results),
        stages=report.stages(stage),
        startup=report.startup(first, memory),
        targets=report.targets(stage, results, first, memory),
        headline=report.headline(results),
    )
    print(f"The results are in {report.PAGE}.")


main()
