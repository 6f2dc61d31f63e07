"""The fields that clients and technicians may read. All others are hidden from them.

A filter's conditions and an order's values are listed like fields, since they give values away.
Connections, edges and mutations' payloads need no entry, and a mutation goes by its permission.
`node` finds an object only if its `id` is listed.
"""

from sunwarden.tenants.models import Role

CLIENT, TECHNICIAN = (Role.CLIENT,), (Role.TECHNICIAN,)
BOTH = CLIENT + TECHNICIAN

# By type, and then by who may read them.
FIELDS: dict[str, dict[tuple[Role, ...], str]] = {
    # The roots
    "Query": {
        BOTH: "node viewer organization tokens workOrders",
        TECHNICIAN: "failureModes",
        CLIENT: """contracts portfolios plants overview fleetDegradation weatherSettings
            alarms incidents alarmEvents alarmEventCursor guarantees responseClocks""",
    },
    "Subscription": {CLIENT: "alarmEvents"},
    "PageInfo": {BOTH: "hasNextPage hasPreviousPage startCursor endCursor"},
    "UserError": {BOTH: "code field message"},
    "TimeOrder": {BOTH: "NEWEST OLDEST"},
    "File": {CLIENT: "name mediaType base64"},
    "Money": {CLIENT: "amount currency"},
    # Their own account
    "Viewer": {
        BOTH: "name role scope token memberships",
        TECHNICIAN: "member",
        CLIENT: "portfolios",
    },
    "Organization": {BOTH: "id name"},
    "Membership": {BOTH: "organizationId organizationName role"},
    "Member": {TECHNICIAN: "name email"},
    "Token": {
        BOTH: "id name role scope endsWith createdAt expiresAt revokedAt lastUsedOn descendants",
        CLIENT: "portfolios",
    },
    # Plants and equipment
    "Portfolio": {
        CLIENT: """id name plants overview performance budgetBridge fleetDegradation
            alarms incidents report monthlyReport"""
    },
    "Plant": {
        BOTH: "id name address latitude longitude timezone dcKw root equipment workOrders",
        TECHNICIAN: "contact",
        CLIENT: """portfolio currency technology exportLimitKw firstDay lastDay lastReadingAt
            analysis performance budget budgets budgetBridge typicalTemperature
            closedMonths responseTimes
            lossWaterfall degradation soiling dailyResults report monthlyReport
            energyBalance powerFlows acceptanceTests weather weatherSources statusCodes
            contracts alarms incidents events lostKwhPerDay lostMoneyPerDay""",
    },
    "PlantFilter": {CLIENT: "portfolios search hasOpenAlarms"},
    "PlantOrder": {CLIENT: "NAME NEWEST MOST_LOST_MONEY_PER_DAY"},
    "Equipment": {
        BOTH: """id name kind role plant parent children maker model serial warrantyEnd module
            dcKw acKw capacityKwh moduleCount stringCount tilt azimuth installedOn retiredOn
            replacements outputBesidePeers outputBesideExpected workOrders""",
        CLIENT: """tracker capacities channel channels days months hoursOfDay indicators
            performance lossWaterfall degradation soiling batteryFigures capacityTrend meterFigures
            alarms events""",
    },
    "EquipmentFilter": {BOTH: "kinds name search"},
    "Replacement": {BOTH: "id day oldUnit newUnit"},
    "EquipmentUnit": {BOTH: "maker model serial warrantyEnd dcKw acKw capacityKwh"},
    "Tracker": {CLIENT: "axisAzimuth backtracks groundCover maxAngle"},
    "Capacity": {CLIENT: "validFrom dcKw acKw moduleCount stringCount"},
    # Readings and their analysis
    "AnalysisStatus": {CLIENT: "isCurrent performanceIsCurrent isRecalculating progress"},
    "Channel": {CLIENT: "name quantity unit stepSeconds series readings days"},
    "ChannelDay": {CLIENT: "day completeness readingCount flaggedCount"},
    "Series": {CLIENT: "start stepSeconds unit values"},
    "Readings": {CLIENT: "times values flags stepSeconds"},
    "StatusCode": {CLIENT: "code meaning text"},
    "DeviceEvent": {BOTH: "time equipment code category message", CLIENT: "id"},
    "DeviceEventFilter": {BOTH: "categories start end"},
    "OutputComparison": {BOTH: "start stepSeconds unit measured reference weatherKind"},
    "DailyResults": {
        CLIENT: """firstDay lastDay ids names kinds parentRows
            energyKwh completeness performanceIndicator shareOfPeers"""
    },
    "EquipmentDay": {
        CLIENT: "day energyKwh completeness performanceIndicator shareOfPeers standing"
    },
    "EquipmentMonth": {CLIENT: "month performanceIndicator shareOfPeers standing"},
    "HourOfDay": {CLIENT: "hour performanceIndicator shareOfPeers standing"},
    "PeerIndicators": {BOTH: "day unit alertValue isProvisional referenceDays indicators"},
    "Indicator": {
        BOTH: """window quarter startsAt endsAt value verdict trace
            globalQuantile globalReference individualQuantile individualReference"""
    },
    "IndicatorReference": {BOTH: "mean standardDeviation"},
    "IndicatorTrace": {BOTH: "times values globalQuantiles individualQuantiles"},
    # Performance
    "Overview": {
        CLIENT: """plants plantsSending plantsWithEnergy plantsWithBudget energyKwh shareOfBudget
            openIncidents criticalIncidents lostKwhPerDay lostMoneyPerDay"""
    },
    "Performance": {
        CLIENT: """firstDay lastDay dcKw completeness weatherSources energyKwh budgetKwh
            specificYield referenceYield arrayYield finalYield captureLoss systemLoss
            performanceRatio correctedPerformanceRatio arrayPerformanceRatio performanceIndex
            typicalPerformanceRatio timeAvailability silentShare energyAvailability
            revenue ownUseRevenue capturePrice curtailment claimableKwh claimableMoney"""
    },
    "Curtailment": {CLIENT: "cause kwh claim"},
    "BudgetMonth": {CLIENT: "month budgetKwh dueKwh actualKwh completeness"},
    "Budget": {CLIENT: "year kwh irradiation temperature losses"},
    "AssumedLosses": {CLIENT: "degradation soiling clipping curtailment outages"},
    "BudgetBridge": {CLIENT: "firstDay lastDay budgetKwh bars actualKwh weatherKwh caveats"},
    "BridgeBar": {CLIENT: "cause label kwh"},
    "BridgeCaveat": {CLIENT: "kind plants message"},
    "TypicalTemperature": {CLIENT: "celsius source firstDay lastDay"},
    "LossWaterfall": {CLIENT: "expectedKwh measuredKwh losses curtailment"},
    "Loss": {CLIENT: "cause kwh"},
    "CurtailmentLoss": {CLIENT: "cause kwh"},
    "AcceptanceTest": {
        CLIENT: "id kind firstDay lastDay contractedRatio correctsTemperature result"
    },
    "AcceptanceResult": {CLIENT: "ratio hasPassed ratedDays deviationKwh deviationMoney"},
    "Degradation": {
        CLIENT: """firstDay lastDay firstMonth hours filters refusal caution rampUp
            yearOnYear annualPr monthlyPr monthlyIndex histogram sensorDrift sensorHasDrifted
            warrantyRate breachesWarranty weatherKind weatherSource"""
    },
    "DegradationRate": {CLIENT: "rate low high"},
    "DegradationFilter": {CLIENT: "name removedHours"},
    "RateHistogram": {CLIENT: "edges counts"},
    "FleetDegradation": {CLIENT: "technology plantCount rate"},
    # The best interval and the payback would give the cost of a cleaning away.
    "Soiling": {CLIENT: "loss currentLoss dailyRate cleanings"},
    "Cleaning": {CLIENT: "day gain"},
    "EnergyBalance": {
        CLIENT: """firstDay lastDay completeness pvKwh loadKwh importKwh exportKwh ownUseKwh
            chargeKwh dischargeKwh selfConsumption selfSufficiency"""
    },
    "PowerFlows": {CLIENT: "start stepSeconds pv load grid battery stateOfCharge"},
    "MeterFigures": {CLIENT: "firstDay lastDay completeness importKwh exportKwh"},
    "BatteryFigures": {
        CLIENT: """firstDay lastDay chargeKwh dischargeKwh cycles roundTripEfficiency
            lowestStateOfCharge meanStateOfCharge highestStateOfCharge
            stateOfHealth usableCapacityKwh"""
    },
    "WeatherSettings": {CLIENT: "credits"},
    "FetchedWeather": {CLIENT: "source until credit"},
    "WeatherSource": {CLIENT: "name kind correlation"},
    "WeatherCredit": {CLIENT: "text url"},
    # Alarms
    "Alarm": {
        BOTH: """id plant equipment kind severity summary startedAt detectedAt endedAt closedAt
            occurrences periods isWithdrawn lostKwh lostKwhPerDay evidence workOrders""",
        TECHNICIAN: "advice likelyModes possibleDanger safetyRank failureMode",
        CLIENT: """incident replacedBy explainedBy acknowledgedAt outcome trail
            lostMoney lostMoneyPerDay responseClock""",
    },
    "AlarmFilter": {
        BOTH: "plants kinds severities isOpen isWithdrawn activeSince startedBefore",
        CLIENT: "portfolios isAcknowledged",
    },
    "AlarmOrder": {BOTH: "NEWEST OLDEST MOST_SEVERE MOST_LOST_KWH", CLIENT: "MOST_LOST_MONEY"},
    "AlarmPeriod": {BOTH: "startedAt detectedAt endedAt lostKwh"},
    "AlarmEvidence": {
        BOTH: """pattern quantity channelName share hours quarters inputs modulesLost stringsLost
            trackerAngle weatherService indicators events status rule"""
    },
    "AlarmRule": {BOTH: "name above below unit"},
    "MaintenanceWindow": {CLIENT: "start end"},
    "ReportedStatus": {BOTH: "code meaning text since"},
    "AlarmEvent": {CLIENT: "cursor createdAt change severity summary isHistory alarm"},
    "AlarmEventFilter": {CLIENT: "portfolios plants kinds severities isHistory"},
    "Incident": {
        CLIENT: """id plant mainAlarm alarms alarmCount occurrences mergedInto severity summary
            equipmentLabel startedAt endedAt acknowledgedAt closedAt
            lostKwh lostKwhPerDay lostMoney lostMoneyPerDay workOrders responseClock"""
    },
    "IncidentFilter": {CLIENT: "portfolios plants kinds severities isOpen isAcknowledged"},
    "LikelyMode": {TECHNICIAN: "mode probability reason check"},
    "FailureMode": {TECHNICIAN: "code name description causes effects check side safetyRank"},
    # Work orders
    "WorkOrder": {
        BOTH: """id number title plant equipment kind state alarms createdAt
            proof proofs responseClocks
            arrivedAt firstArrivedAt completedAt reopenings parts photos summary""",
        TECHNICIAN: "priority assignee dueOn isOverdue checklist note hours failureMode cause",
    },
    "Assignee": {TECHNICIAN: "email name"},
    "ChecklistItem": {TECHNICIAN: "key text isDone"},
    "UsedPart": {BOTH: "name quantity oldSerial newSerial"},
    "WorkOrderFilter": {
        BOTH: """portfolios plants equipment number states kinds isFinished
            completedSince completedBefore""",
        TECHNICIAN: "assignee isOverdue dueFrom dueUntil",
    },
    "WorkListOrder": {BOTH: "NEWEST LAST_COMPLETED", TECHNICIAN: "DUE_FIRST MOST_URGENT"},
    # Photos
    "WorkPhoto": {BOTH: "id workOrder caption createdAt width height path thumbnailPath"},
    # The repair's proof
    "Proof": {
        BOTH: """state label reason sentence visit startedAt endedAt isWatched
            wonKwh wonBack devices""",
        CLIENT: "wonMoney",
    },
    "WonBack": {BOTH: "day kwh", CLIENT: "money"},
    "DeviceProof": {
        BOTH: """name state reason sentence isCleaning reference before after margin countedDays
            producingSince decidedAt days unit readings"""
    },
    "ProofDay": {BOTH: "day level wonKwh"},
    "ProofReading": {BOTH: "time output expected"},
    # Contracts
    "Contract": {
        CLIENT: """id name plant portfolio firstDay lastDay years statement
            availability basis irradianceThreshold excludedTime missingData minValidData excused
            maintenanceAllowanceHours performanceRatio correctsTemperature yearlyDegradation
            price currency damagesCap bonusAbove bonusShare
            responseTerms responseTimes outlooks closedMonths"""
    },
    "ContractYear": {CLIENT: "firstDay lastDay"},
    "ContractStatement": {CLIENT: "total plants months entries"},
    "PlantContractFigures": {CLIENT: "plantId plantName figures"},
    "ContractFigures": {
        CLIENT: """firstDay lastDay rawAvailability availability guaranteedAvailability
            availabilityOutcome performanceRatio isRatioCorrected guaranteedRatio ratioOutcome
            validData usefulHours downHours excusedHours unconfirmedHours removedHours downtime
            expectedKwh lostKwh damages isCapped bonus"""
    },
    "CategoryHours": {CLIENT: "category hours excusedHours lostKwh"},
    "StatementEntry": {
        CLIENT: """kind plantId plantName equipmentName start end category reason author
            enteredAt isBackdated downHours excusedHours"""
    },
    # Response clocks and closed months
    "ResponseClock": {BOTH: "name plant response", CLIENT: "id incident terms"},
    "ResponseClockFilter": {CLIENT: "portfolios plants isRunning"},
    "FaultResponse": {
        BOTH: "state faultClass raisedAt isPaused stages nextStage",
        CLIENT: """clockId plantName currency equipmentLabel kind lostShare acknowledgedAt
            arrivedAt arrivalEnteredAt endedAt endEnteredAt ending pauses""",
    },
    "ResponseLimit": {
        BOTH: """stage state faultClass clock limitHours startedAt dueAt isDueSoon stoppedAt
            hours hoursLeft hoursLate""",
        CLIENT: "damages",
    },
    "ClockPause": {CLIENT: "number start end reason note author enteredAt"},
    "ResponseFigures": {
        CLIENT: "count met breached running notNeeded shareMet damages responses breaches"
    },
    "ResponseTerms": {
        CLIENT: """classes kinds workingDays workingFrom workingUntil holidays remoteFixIsArrival
            guaranteedShare damagesCap"""
    },
    "FaultClass": {
        CLIENT: """name minLostShare clock acknowledgementHours arrivalHours repairHours
            damagesPerBreach damagesPerHour"""
    },
    "GuaranteeOutlook": {
        CLIENT: """contract guarantee status firstDay lastDay computedAt guaranteed soFar required
            allowedHours allowedKwh allowedBreaches responsesNeeded damagesAtStake"""
    },
    "GuaranteeFilter": {CLIENT: "portfolios isAtRisk"},
    "MonthStatement": {
        CLIENT: "id plant month version isCurrent author createdAt reason figures versions"
    },
    "MonthFigure": {CLIENT: "figure amount unit"},
}
