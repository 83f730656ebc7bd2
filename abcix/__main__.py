from abcix.cli import main

main()
