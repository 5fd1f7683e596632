from gtime.grid import powerflow
from gtime.grid.network import Branch, Bus, Network, Participant

network = Network(1.0, [Bus("a", "slack"), Bus("b")], [Branch("ab", "a", "b", 0.1, 0.02)])
connected = network.connect(
    generators=[Participant("grid", "a", None, None)],
    loads=[Participant("house", "b", 0.01, 0.002)],
)
print(abs(powerflow.solve(network, connected).voltage))
