"""GraphQL selections for the templates that several pages share."""

from datetime import date, datetime, timedelta

from sunwarden.sources.timestamps.zones import find_zone
from sunwarden_api.console.page_context import Answer
from sunwarden_api.console.templatetags.figures import energy

PLANT = """id name timezone currency firstDay lastDay lastReadingAt portfolio { id name }
  root { id dcKw } analysis { progress isCurrent performanceIsCurrent failedAt isRecalculating }
  weatherProvider
  weather { provider isFetching source until problem retryAt credit { text url } }"""
UNIT = "maker model serial warrantyEnd"
ALARM_ROW = """id kind severity summary startedAt endedAt closedAt acknowledgedAt snoozedUntil
  assignee isWithdrawn lostKwh lostMoney
  plant { id name timezone currency } equipment { id name kind }"""
INCIDENT_ROW = f"""id severity summary equipmentLabel alarmCount startedAt endedAt closedAt
  acknowledgedAt lostKwh lostMoney plant {{ id name timezone currency }}
  mainAlarm {{ {ALARM_ROW} }}"""
ORDER_ROW = """id number title kind priority state dueOn isOverdue completedAt assignee { name }
  plant { id name timezone } equipment { id name kind } proof { state label }"""
CURVE_ROW = """id label fileName measuredAt irradiance isPending equipment { id name }
  diagnosis { addedResistance shareOfNameplate measured { pmp } judged findings { shape } }"""
EVENT_ROW = "time code message category equipment { name }"
CAUSES = """likelyModes { probability reason check mode { name } } firstGuess { name }
  possibleDanger { probability check mode { name } }"""
REPAIR_ROW = """safetyRank lostKwhPerDay lostMoneyPerDay cost paybackDays
  possibleDanger { probability mode { name } }
  likelyModes { mode { name } } alarm { id kind severity plant { name } equipment { name kind } }
  incident { workOrders { id number state } id alarmCount equipmentLabel mainAlarm { kind } }"""
IMPORT = """id name status progress createdAt error canRetry canReread deletedReadings
  equipmentName formerTimezone needsMapping questions { reason message } report {
  rowsRead warnings columnsIgnored readings { added replaced unchanged } setAside { count reason }
}"""
PROOF = """reopenings proof {
  state label sentence visit isWatched wonKwh wonMoney wonBack { day kwh money }
  devices { name sentence reference }
}"""
PHOTOS = "photos { id caption path thumbnailPath }"
BRIDGE = "firstDay lastDay budgetKwh actualKwh weatherKwh caveats { message }"
FIGURES = """firstDay lastDay energyKwh budgetKwh specificYield performanceRatio timeAvailability
  silentShare completeness revenue { amount currency }"""
_LIMIT = """stage state faultClass clock limitHours startedAt dueAt isDueSoon stoppedAt hours
  hoursLeft damages"""
CLOCK = f"""id name plant {{ name timezone }} response {{
  state faultClass raisedAt nextStage {{ {_LIMIT} }} stages {{ stage dueAt stoppedAt }}
}}"""
FAULT_RESPONSE = f"""state faultClass lostShare raisedAt acknowledgedAt arrivedAt arrivalEnteredAt
  endedAt endEnteredAt ending isPaused nextStage {{ {_LIMIT} }} stages {{ {_LIMIT} }}
  pauses {{ start end reason note author enteredAt }}"""
RESPONSE_FIGURES = f"""count met breached running notNeeded shareMet damages {{ amount currency }}
  breaches {{ clockId plantName currency equipmentLabel kind raisedAt stages {{ {_LIMIT} }} }}
  responses {{
    plantName equipmentLabel arrivedAt arrivalEnteredAt
    pauses {{ reason start end author enteredAt }}
  }}"""
RESPONSE_TERMS = """responseTerms {
  kinds workingDays workingFrom workingUntil holidays remoteFixIsArrival warnAt guaranteedShare
  damagesCap classes {
    name minLostShare clock acknowledgementHours arrivalHours repairHours damagesPerBreach
    damagesPerHour
  }
}"""
OUTLOOK = """guarantee status firstDay lastDay guaranteed soFar required allowedHours allowedKwh
  allowedBreaches responsesNeeded damagesAtStake { amount currency }
  contract { id name plant { name } portfolio { name } }"""


def last_whole_day(plant: Answer) -> date:
    """Find the last complete day. Part of today would be compared with a whole day's budget."""
    today = datetime.now(find_zone(plant["timezone"])).date()
    first, last = (date.fromisoformat(plant[end] or str(today)) for end in ("firstDay", "lastDay"))
    return max(min(last, today - timedelta(1)), first)


def figures_of(periods: list[Answer]) -> Answer:
    """Return the figures of the one whole period, if any, with their share of the budget."""
    figures = periods[0] if periods else {}
    energy, budget = figures.get("energyKwh"), figures.get("budgetKwh")
    return figures | {"ofBudget": energy / budget if budget and energy is not None else None}


def bridge_of(bridge: Answer | None) -> Answer | None:
    """Add the sentence that says how much of the difference from the budget was weather."""
    if not bridge:
        return None
    miss, weather = bridge["actualKwh"] - bridge["budgetKwh"], bridge["weatherKwh"]
    summary = f"{energy(abs(miss))} {'under' if miss < 0 else 'over'} budget."
    if weather is not None:
        summary += f" The weather {'took' if weather < 0 else 'added'} {energy(abs(weather))}."
    return bridge | {"summary": summary}
