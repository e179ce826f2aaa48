import copy

import pytest
import torch
from torch import nn
from torch.nn.utils import prune

from inferopt.problems.warcraft import TruncatedResNet


def networks():
    """Ours, and plain torch in float64. Some scales are negative, which turns the pooling over."""
    torch.manual_seed(0)
    compiled = TruncatedResNet(compiled=True)
    for weights in compiled.parameters():
        if weights.ndim == 1:
            torch.nn.init.normal_(weights)
    plain = copy.deepcopy(compiled).double()
    plain.compiled = False
    return compiled, plain


def assert_same(ours, theirs):
    for found, wanted in zip(ours, theirs, strict=True):
        assert (found - wanted).abs().max() <= 1e-4 * wanted.abs().max() + 1e-6


@pytest.mark.parametrize("training", [True, False])
@pytest.mark.parametrize(
    ("count", "rows", "columns", "threads", "shades"),
    [(3, 5, 7, 2, 256), (2, 12, 12, 1, 256), (5, 1, 2, 3, 256), (2, 4, 3, 1, "flat")],
)
def test_values_gradients_and_statistics_are_torchs(
    count, rows, columns, threads, shades, training
):
    torch.set_num_threads(threads)
    pair = networks()
    images = torch.randint(256, (count, 8 * rows, 8 * columns, 3), dtype=torch.uint8)
    if shades == "flat":  # every pooling window there holds ties
        images[0] = 70
    weights = torch.randn(count, rows, columns)
    outputs = [network.train(training)(images) for network in pair]
    for output in outputs:
        (output * weights).sum().backward()
    assert "Head" in outputs[0].grad_fn.next_functions[0][0].next_functions[0][0].name()
    assert_same(outputs[:1], outputs[1:])
    assert_same(*([weights.grad for weights in network.parameters()] for network in pair))
    assert_same(*(network.buffers() for network in pair))
    with torch.no_grad():
        assert_same(*([network(images.flip(1).transpose(1, 2))] for network in pair))


def test_other_inputs_take_plain_torch():
    compiled, plain = networks()
    images = torch.randint(256, (2, 16, 24, 3), dtype=torch.uint8)
    for other in (images.float(), images[:, :13]):
        assert_same([compiled(other)], [plain(other)])
    with torch.autocast("cpu", torch.bfloat16):
        rough = compiled(images)
    assert 1e-4 < (rough - plain(images)).abs().max() < 0.2


@pytest.mark.parametrize("layer", ["stem.0", "stem.1", "block.0", "block.4"])
def test_a_diverged_weight_shows_in_the_output(layer):
    network, _ = networks()
    network.get_submodule(layer).weight.data[0] = torch.nan
    assert network(torch.zeros(2, 16, 16, 3, dtype=torch.uint8)).isnan().all()


def double_the_output(module, inputs, output):
    return 2 * output


EDITS = {
    "forward hook": lambda net: net.block[0].register_forward_hook(double_the_output),
    "hook on a group": lambda net: net.stem.register_forward_hook(double_the_output),
    "pre-hook": lambda net: net.block.register_forward_pre_hook(lambda _, given: (given[0] + 1,)),
    "backward hook": lambda net: net.block[3].register_full_backward_hook(
        lambda _, slopes, __: (3 * slopes[0],)
    ),
    "replaced": lambda net: net.block.__setitem__(2, nn.Tanh()),
    "appended": lambda net: net.block.append(nn.Sigmoid()),
    "removed": lambda net: net.block.pop(4),
    "setting": lambda net: setattr(net.block[0], "padding_mode", "reflect"),
    "bias": lambda net: setattr(net.block[3], "bias", nn.Parameter(torch.ones(64))),
    "patched forward": lambda net: setattr(net.stem[3], "forward", torch.tanh),
    "pruned": lambda net: prune.ln_structured(net.block[0], "weight", 0.5, n=1, dim=0),
    "cumulative statistics": lambda net: setattr(net.stem[1], "momentum", None),
}


def results_of(network):
    images = torch.randint(256, (2, 16, 24, 3), generator=torch.Generator().manual_seed(0))
    output = network(images.to(torch.uint8))
    output.sum().backward()
    return [output, *(weights.grad for weights in network.parameters()), *network.buffers()]


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_an_edited_network_takes_plain_torch(edit):
    compiled = networks()[0]
    plain = copy.deepcopy(compiled)
    plain.compiled = False
    edit(compiled)
    edit(plain)
    assert all(map(torch.equal, results_of(compiled), results_of(plain)))


def test_a_hook_on_all_modules_is_called_and_the_kernels_return_once_it_is_removed():
    network, called = networks()[0], set()
    with nn.modules.module.register_module_forward_hook(lambda layer, *_: called.add(layer)):
        results_of(network)
    assert network.stem[0] in called
    last_kernel = results_of(network)[0].grad_fn.next_functions[0][0].next_functions[0][0]
    assert "Head" in type(last_kernel).__name__
