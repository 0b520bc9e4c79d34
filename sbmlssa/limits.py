"""Limits on input and work. Each is far above any real model; docs/reliability.md lists them."""

FILE_BYTES = 256 * 2**20  # of a model, as stored and as unpacked
XML_ELEMENTS = 4_000_000
XML_DEPTH = 1_000
ANNOTATIONS = 100_000  # that speak of dynamics, in one SBML file
EXPRESSION_CHARACTERS = 2_000_000  # of one expression in a .net file
EXPRESSION_DEPTH = 2_000
EXPRESSION_TERMS = 20_000  # arguments of one MathML operator
EXPANDED_NODES = 500_000  # made by expanding function calls, in the whole model
COMP_DEPTH = 32
COMP_ELEMENTS = 50_000  # species, reactions and so on, once all submodels are instantiated
TYPED_CHARACTERS = 10_000  # of a reaction or a formula that the user types
TYPED_REACTIONS = 100_000  # in one edit
LISTED_DOSES = 1_000
ALGEBRAIC_RULES = 500
ARCHIVE_FILES = 10_000
ANTIMONY_BYTES = 2 * 2**20
ANTIMONY_OPERATORS = 1_000  # in one formula
ANTIMONY_SUBMODEL_LINES = 5_000  # that the submodels of one module add
ACTION_CHARACTERS = 1_000_000  # of one action in a .bngl file
ACTION_LISTS = 200  # in brackets or braces, in one such action
BIONETGEN_SECONDS = 1800
SEDML_BYTES = 32 * 2**20  # of a SED-ML file, or of a table of data that it reads
XPATH_CHARACTERS = 1_000
TASK_DEPTH = 12  # of repeated tasks within each other
REPEATS = 1_000_000  # simulations that one experiment asks for, with every repeat counted
STEADY_VARIABLES = 2_000  # of a model whose steady state is sought
EXPERIMENT_OUTPUTS = 2_000  # tables and figures
FAMILY_REACTIONS = 5_000_000  # of a generated library model
RESULT_BYTES = 8 * 2**30
POINTS = RESULT_BYTES // 512  # sampled times
LEFTOVER_BYTES = 2**30  # of what runs with delays leave under way, for `starting_from`
LOG_BYTES = 400 * 2**20  # of recorded firings

PROJECTED_STATES = 5_000_000  # at one time
PROJECTED_RATES = 100_000_000  # states times reactions, or jumps between states
PROJECTED_WORK = 1e12  # operations, of about a nanosecond each
PROJECTED_CASES = 10_000  # different sets of per-run values, or conditions in a table of data

COUNT = 2.0**53
FIRINGS = 2**61  # exact ones, in one run
PENDING_EVENTS = 100_000
PENDING_COMPLETIONS = 2**24  # of delayed reactions, in one run
BURST = 2**31 - 1  # molecules of one firing that each wait to be removed
PAST_CHANGES = 2**23  # of one variable, that a run has to remember for the delay function
EVENT_CASCADE = 100_000  # executions without time moving on
STOICHIOMETRY_MULTIPLE = 1_000
