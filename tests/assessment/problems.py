"""Problems to fit, built as the product builds them."""

from mse.assessment.data.assembling import assemble, read_records
from mse.assessment.setup import set_up, settings_of
from mse.assessment.terms import AS_SIMULATED, Weighting
from operating_models.random_streams import Streams
from operating_models.sampling.design import SamplingDesign
from operating_models.sampling.sampler import Sampler

ROWS = 71


def read(folder, model):
    settings = settings_of(model.stock)
    return assemble(read_records(folder, model.stock, settings), model.stock, settings)


def real_problem(folder, model):
    data, _ = read(folder, model)
    setup = set_up(model, 1, effort=data.effort)
    return setup.problem([(data, Weighting(0.001, settings_of(model.stock).catch_sd))]), setup.free_in_history


def simulated_problem(model, replicate=1, weighting=AS_SIMULATED, **design):
    sampler = Sampler(SamplingDesign(**design), model.stock, Streams(1, range(replicate, replicate + 1)), 1)
    sampler.observe_history([model])
    setup = set_up(model, 1, centred=True)
    return setup.problem([(sampler.data(0), weighting)]), setup.free_in_history
