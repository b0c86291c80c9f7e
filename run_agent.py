"""The command line's entry: `python run_agent.py` is the same program as `ssc-agent`."""

if __name__ == "__main__":
    from harness.cli import main

    main()
