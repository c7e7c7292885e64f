"""fairbench list"""

from argparse import Namespace

from fairbench.runner.reading.catalogue import GROUPS, options, user_folders

_ENGINES = {
    "auto": "For each variable, the model in which the groups differ no more than the data show",
    "linear": "Linear location; proportional odds for discrete variables",
    "smooth": "Splines, interactions and steps for location and scale",
    "rounded": "The smooth model, rounded, for discrete variables with many levels",
    "smooth_forest": "The smooth model with a forest on its residuals",
    "binned_forest": "A fast forest that splits on the whole distribution",
    "forest": "The paper's quantile regression forest (quantile-forest)",
    "neural": "Neural quantile regression; needs the extra [neural]",
}


def main(arguments: Namespace) -> int:
    folders = user_folders(arguments.config_dir)
    for group, found in ({group: options(group, folders) for group in GROUPS} | {"engine": _ENGINES}).items():
        print(f"{group}=")
        for name, description in found.items():
            shown = name.replace("reductions_0_", "reductions_0.")
            print(f"  {shown:<28}{description}")
    print("\nmethod=[a,b] runs only those methods, and +method=a adds one. `fairbench run --help` has examples.")
    return 0
