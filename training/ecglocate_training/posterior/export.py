"""This module gathers the files that an origin's bundle holds beside its LDNet."""

from ecglocate.stored.atlas import atlas_files
from ecglocate.stored.dataset import EXAMPLE_FILE, Dataset
from ecglocate.stored.surrogate import POSTERIOR_FILE
from ecglocate_training.optimisers.checkpoint import Checkpoint, PosteriorHeader
from ecglocate_training.posterior.member import best_member, outflow_sites
from ecglocate_training.posterior.network import SideMember, ensemble_graph

# No network sees a real recording, but the simulator and the augmentation were adjusted to these.
CREDITS = (
    "The mean heart is fitted to the MRI hearts published with biv-me (University of Auckland, Apache-2.0).",
    "The bodies' spreads, the augmentation and the prior are tuned on ectopic and paced beats of LUDB "
    "(Kalyakulina et al. 2020, ODC-By 1.0), PTB-XL (Wagner et al. 2020, CC BY 4.0) and the Chapman database "
    "(Zheng, Guo and Chu 2022, CC BY 4.0), all from PhysioNet.",
)


def population_files(dataset: Dataset, members: list[Checkpoint[PosteriorHeader]]) -> dict[str, bytes]:
    """Returns the mean heart, the ensemble's graph and the example, by file name."""
    networks, last, side = [best_member(dataset, each) for each in members], members[-1].header.recipe, None
    if last.tells_side:
        side = SideMember(networks.pop(), last.side_weight, outflow_sites(dataset))
    return atlas_files(dataset.directory) | {
        POSTERIOR_FILE: ensemble_graph(networks, side),
        EXAMPLE_FILE: (dataset.directory / EXAMPLE_FILE).read_bytes(),
    }
