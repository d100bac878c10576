"""Each label rule in words: what it does, and what else than drowsiness its labels may show."""

from ..labels.settings import EVENT_RULES
from ..results.outcome import Outcome

# The fields are those of the recipe's `[labels]`.
_WHAT_IT_DOES = {
    "pre-event": "An epoch before a crash was labelled drowsy, and one before a pass alert, unless "
    "a crash had come in the {after_crash_s:g} s before that pass.",
    "crash-grid": "On a regular grid of epochs, the two before the edge nearest to a crash were "
    "labelled drowsy. The epoch after that edge, and each that held a pass, was labelled alert.",
    "reaction-time": "An epoch before a stimulus was labelled drowsy if the reaction time and its "
    "mean over the last {rt_history_s:g} s, that trial included, both exceeded "
    "{drowsy_rt_ratio:g} times percentile {rt_percentile:g} of the session, and alert if both were "
    "under {alert_rt_ratio:g} times that.",
    "kss": "Epochs within {kss_within_s:g} s of a KSS of {drowsy_kss} or more were labelled "
    "drowsy, and of {alert_kss} or less alert.",
    "condition": "Epochs took the label of their session's condition, and were excluded if the "
    "KSS contradicted it (alert meaning {alert_kss} or less).",
    "rt-ors": "Epochs were labelled drowsy if the mean oddball reaction time was over "
    "{rt_limit_ms:g} ms and B-ORS was 1 or 2, and alert if it was under that and B-ORS was 0.",
    "annotations": "Epochs took their labels from the recording's annotations or hypnogram.",
    "levels": "Epochs took a rater's level of drowsiness, from 1 (awake) to 6 (deep sleep). "
    "Levels from {top_level} up were merged.",
    "first-last": "The first {period_s:g} s were labelled alert, and as much at the end drowsy.",
}
_CONFOUNDS = {
    "pre-event": "the seconds before a pass hold steering, and those before a crash may not, "
    'so a model may be detecting movement. With drive/barrier events and labels.end_at = "auto", '
    "each epoch ends before any steering.",
    "crash-grid": "the alert epoch after a crash holds the alarm tone and the startle, and one "
    "with a pass holds steering. A model may be detecting those.",
    "reaction-time": "a slow response can also come from distraction, and slow responses come in "
    "runs, so anything that drifts with them can pass for drowsiness. Trials between the two "
    "limits are left out, which makes the task easier than it is in use.",
    "kss": "a KSS is the subject's own opinion and rises with time on task, and being asked wakes "
    "the subject up. Electrode drift follows the same clock.",
    "condition": "each label comes from another session, so whatever else differs between sessions "
    "(electrode contact, time of day, order) differs between the labels too.",
    "rt-ors": "one mean reaction time decides a whole session, so differences between sessions "
    "and people go with the labels. Observers also agree poorly on ORS.",
    "annotations": "sleep stages are scored from the EEG itself, and wake includes movement and "
    "open eyes. Telling them apart is easier than noticing drowsiness at the wheel.",
    "levels": "the levels are a rater's judgement and mostly rise with time on task. Eye closure "
    "and stillness, which the rater sees, also change the signal as artefacts.",
    "first-last": "the labels are time itself. Electrode drift, boredom and a change of task, such "
    "as from driving to watching, all differ between the periods, and nothing shows that the "
    "subject was drowsy at the end.",
}
_ENDS = {"barrier": "when the barrier appeared", "outcome": "at the pass or crash"}
_BEFORE_THE_BARRIER = (
    "a crash can come from distraction or lack of skill, and a drowsy driver can pass. The epochs "
    "hold no steering around their barrier, since they end when it appears."
)


def has_rule(outcome: Outcome) -> bool:
    """An epochs file brings its own labels."""
    return any(session.duration_s is not None for session in outcome.sessions)


def what_it_does(outcome: Outcome) -> str:
    """Describe the labelling, for the methods paragraph."""
    settings = outcome.recipe.labels
    if not has_rule(outcome):
        return "The epochs and their labels were taken from the epochs file."
    text = _WHAT_IT_DOES[settings.rule].format(**settings.model_dump())
    ends = outcome.results["epochs_end_at"]
    if settings.rule == "pre-event" and ends:
        both = ", or in a recording without barriers ".join(_ENDS[each] for each in ends)
        text += f" Epochs ended {both}."
    if settings.rule == "levels" and settings.drowsy_from_level:
        text += f" Those from {settings.drowsy_from_level} up counted as drowsy, the rest as alert."
    at_barrier = any(session.ends_at_barrier for session in outcome.sessions)
    if settings.rule == "reaction-time" and settings.task == "drive":
        text += f" Responses faster than {settings.shortest_rt_s:g} s were dropped first."
        text += " A barrier that was hit with no response counted as slow." * at_barrier
    if at_barrier and settings.settle_s is not None:
        text += (
            " An epoch was excluded if it held any time from an earlier barrier until "
            f"{settings.settle_s:g} s after its pass or crash, and the others were filtered alone."
        )
    if settings.exclude_off_road and settings.rule in EVENT_RULES:
        text += " A barrier that was passed by running off the road gave no label."
    if settings.rule == "kss" and settings.kss_same_task:
        text += " Both labels came from one task, without the prompts and their answers."
    if settings.veto and (settings.rule != "levels" or settings.drowsy_from_level):
        text += (
            " Where there were ratings, a drowsy epoch was excluded at a KSS of 4 or less or a "
            "B-ORS of 0, and an alert one at a KSS of 8 or more or a B-ORS of 2."
        )
    return text


def confound(outcome: Outcome) -> str:
    """Name what else differs between the labels."""
    settings = outcome.recipe.labels
    if not has_rule(outcome):
        return (
            "The labels came with the epochs file, so their confound is unknown here. Whatever "
            "else differs between its alert and drowsy epochs is part of the score."
        )
    early = settings.rule == "pre-event" and outcome.results["epochs_end_at"] == ["barrier"]
    text = _BEFORE_THE_BARRIER if early else _CONFOUNDS[settings.rule]
    return f"The label rule, {settings.rule}, has a confound: {text}"
