"""The manual's reference: a page for each public name and each subcommand, grouped by topic."""

import inspect
import pkgutil
import sys
from pathlib import Path

import fdrkit
from fdrkit._cli import main as command

TOPICS = {
    "Adjusting p-values": "p_adjust ihw hierarchical_fdr true_discoveries IHWResult "
    "HierarchicalResult TrueDiscoveries",
    "q-values": "qvalue pi0est lfdr emp_pvals QValueResult Pi0Result",
    "Comparing groups": "pairwise_test max_t mbh_dunnett mbh mbh_constant PairwiseResult "
    "MaxTResult DunnettResult MBHResult MBHConstant",
    "Exact tests": "fisher_test binom_test poisson_test wilcox_test DiscretePValues",
    "Discrete and fuzzy procedures": "discrete_test fuzzy_test fuzzy_adjust fuzzy_bh_exact "
    "support_partition DiscreteResult FuzzyResult FuzzyAdjusted",
    "Resampling": "resample_fdr TwoSample KSample OneSample Correlation Regression "
    "ResamplingDesign local_estimates ResamplingResult LocalEstimates",
    "Hybrid error rate": "hvalue her HValueResult",
    "Warnings": "FdrkitWarning",
}
SUBPACKAGES = {
    "Plots": fdrkit.plot,
    "Checking against R": fdrkit.r,
    "Example data": fdrkit.datasets,
}


def heading(text: str, rule: str) -> str:
    return f"{text}\n{rule * len(text)}\n\n"


def hidden_contents(pages: list[str]) -> str:
    return ".. toctree::\n   :hidden:\n\n" + "".join(f"   {page}\n" for page in pages)


def name_page(module: str, name: str) -> str:
    item = pkgutil.resolve_name(f"{module}:{name}")
    text = heading(name, "=") + f".. currentmodule:: {module}\n\n"
    if not inspect.isclass(item):
        return f"{text}.. autofunction:: {name}\n"
    if issubclass(item, Exception):
        return f"{text}.. autoexception:: {name}\n"
    # Only the library builds a result, so its constructor is not shown.
    hidden = "()" if hasattr(item, "to_frame") and item is not fdrkit.DiscretePValues else ""
    return f"{text}.. autoclass:: {name}{hidden}\n   :members:\n   :inherited-members:\n"


def command_pages() -> dict[str, str]:
    pages, listing = {}, ""
    for name, subcommand in command.commands.items():
        source = f"{subcommand.callback.__module__}:{name}"
        pages[f"command-{name}"] = f".. click:: {source}\n   :prog: fdrkit {name}\n"
        listing += f"- :doc:`command-{name}`: {subcommand.get_short_help_str(200)}\n"
    introduction = "Each subcommand's page lists its options. :doc:`../command` has examples.\n\n"
    contents = hidden_contents(list(pages))
    return pages | {"command": f"{heading('The command', '=')}{introduction}{listing}\n{contents}"}


def write_reference(folder: Path) -> None:
    topics = {title: ("fdrkit", names.split()) for title, names in TOPICS.items()}
    if differing := {name for _, names in topics.values() for name in names} ^ {*fdrkit.__all__}:
        sys.exit(f"TOPICS must list every public name, and no other: {sorted(differing)}")
    for title, module in SUBPACKAGES.items():
        topics[title] = module.__name__, sorted(module.__all__, key=lambda n: (n[0].isupper(), n))

    pages, topic_pages = command_pages(), []
    index = heading("Reference", "=")
    index += "Every public name has a page, and so has :doc:`each subcommand <command>`.\n\n"
    for title, (module, names) in topics.items():
        table = f".. currentmodule:: {module}\n\n.. autosummary::\n   :signatures: none\n\n"
        table += "".join(f"   {name}\n" for name in names) + "\n"
        own = {f"{module}.{name}": name_page(module, name) for name in names}
        topic_pages.append(title.lower().replace(" ", "-"))
        pages |= own | {topic_pages[-1]: heading(title, "=") + table + hidden_contents(list(own))}
        index += heading(title, "-") + table
    pages["index"] = index + hidden_contents([*topic_pages, "command"])
    folder.mkdir()
    for name, text in pages.items():
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")
