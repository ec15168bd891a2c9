from .presets import recovery_stages


def extra_reach(missing):
    return 0


def stages(missing, used, everywhere):
    from dataclasses import replace

    return [replace(recovery_stages(used)[0], wanted=None if everywhere else missing)]
