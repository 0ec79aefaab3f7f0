"""Problems to fit, built as the product builds them."""

from mse.assessment.data.reader import read_records
from mse.assessment.data.series import assemble
from mse.assessment.setup import set_up, settings_of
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
    return setup.problem([(data, settings_of(model.stock))]), setup.free_in_history


def simulated_problem(model, replicate=1, catch_sd=None, centred=True, **design):
    sampler = Sampler(SamplingDesign(**design), model.stock, Streams(1, range(replicate, replicate + 1)), 1)
    sampler.observe_history([model])
    setup = set_up(model, 1, centred=centred)
    settings = settings_of(model.stock).as_simulated.model_copy(update={"catch_sd": catch_sd})
    return setup.problem([(sampler.data(0), settings)]), setup.free_in_history
