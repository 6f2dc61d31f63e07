// A figure's `data-chart` names one of these, and its other `data-` attributes say of what.
import * as ageing from "./ageing.js";
import * as curves from "./curves.js";
import * as flows from "./flows.js";
import { proof } from "./proof.js";
import * as readings from "./readings.js";
import * as yields from "./yields.js";

const CHARTS = { ...ageing, ...curves, ...flows, proof, ...readings, ...yields };

export const draw = (figure) => CHARTS[figure.dataset.chart](figure, { ...figure.dataset });
