from failflow.cli import main

main()
