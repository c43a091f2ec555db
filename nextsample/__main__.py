from nextsample.cli.main import main

main()
