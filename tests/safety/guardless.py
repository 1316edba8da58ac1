from twin.safety import guards
from twin.safety.forecast import Forecaster


def remove_guard(patch, table, name):
    """In a copy of its table. Put back into the table itself, it would come last, and change which cause is named."""
    patch.setattr(guards, table, {key: rule for key, rule in getattr(guards, table).items() if key != name})


def refuse(patch, numbers):
    """The gate finds the beam too oblique for those shots."""
    forecast = Forecaster.forecast

    def spoilt(self, wish, *more):
        foreseen, trigger = forecast(self, wish, *more)
        return foreseen._replace(incidence=1.0) if wish.shot in numbers else foreseen, trigger

    patch.setattr(Forecaster, "forecast", spoilt)


class PromptDisk:
    """A journal that keeps nothing, and is never late."""

    def expect(self, wish):
        pass

    def write(self, trigger):
        return True

    def withdraw(self):
        pass

    def saw(self, trigger):
        pass

    def waited(self):
        return 0.0
