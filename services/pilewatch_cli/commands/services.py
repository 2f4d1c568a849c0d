"""One service each, set by PILEWATCH_* variables. Each imports only its own code."""


def ingest() -> None:
    """Run the ingest service, which stores what rigs send."""
    from pilewatch_ingest.main import main

    main()


def rules() -> None:
    """Run the rules service, which judges piles and sends work orders."""
    from pilewatch_rules.main import main

    main()


def gateway() -> None:
    """Run the gateway: the API and the dashboard."""
    from pilewatch_gateway.main import main

    main()
