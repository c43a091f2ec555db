"""A plant file's charts, fed through the real pipeline into its store."""

from contextlib import closing, contextmanager

from nextsample.config.plant import load_plant
from tests.support.checked_pipeline import CheckedPipeline
from tests.support.stand_ins import item


class Running(CheckedPipeline):
    def send(self, chart, sample, wait=3600, **context):
        self.wait(wait)
        self.accept(item(f"spc/{chart}/sample", sample | ({"context": context} if context else {})))

    def send_all(self, chart, groups, **context):
        for values in groups:
            self.send(chart, {"values": [float(x) for x in values]}, **context)

    def command(self, chart, verb, **fields):
        self.commit()
        self.accept(command := item(f"spc/{chart}/command", {"command": verb, **fields}))
        return command.reply


@contextmanager
def running(path):
    plant = load_plant(path)
    with closing(Running(plant, plant.store)) as pipeline:
        yield pipeline
        pipeline.commit()
