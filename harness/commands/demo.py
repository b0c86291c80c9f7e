"""`ssc-agent demo`, which is also what no arguments do."""

import typer

from harness.commands.options import ConfigName, Host, Maps, Out, Port, Resume, TrafficManagerPort

TRAFFIC, SEED = 40, 0


def command(
    config: ConfigName = None,
    out: Out = None,
    resume: Resume = False,
    host: Host = None,
    port: Port = 2000,
    traffic_manager_port: TrafficManagerPort = 0,
    maps: Maps = None,
) -> None:
    """Drive a short route through town traffic, with lights, turns and a lane change."""
    from harness.bundled import ROUTES, find_config
    from harness.jobs import Pool
    from harness.routes.evaluation import Evaluation, evaluate
    from harness.routes.selection import Selection
    from harness.run.fresh import fresh_path
    from harness.run.screen import close_run, say

    demo = Evaluation(find_config(config), traffic=TRAFFIC, seed=SEED, rules="1.0")
    pool = Pool.from_options(host, port, maps=maps, traffic_manager_port=traffic_manager_port)
    out = out or fresh_path("demo")
    say(f"Driving the demo route among {TRAFFIC} cars. `ssc-agent --help` lists the other commands.")
    results = evaluate(Selection(ROUTES / "demo.xml"), demo, pool, out, resume)
    for log in out.glob("*/run.mcap"):
        from harness.views.picture import draw_drive

        draw_drive(log, out / "drive.png")
        say(f"Picture: {out / 'drive.png'}")
    raise typer.Exit(close_run(results, out))
