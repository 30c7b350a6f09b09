// The API's types under short global names. `check.sh` generates their source from openapi.json.

type Schemas = import("./node_modules/.cache/schema").components["schemas"];

type Accuracy = Schemas["Accuracy"];
type Anatomy = Schemas["Atlas"];
type Card = Schemas["ModelCard"];
type Condition = Schemas["Condition"];
type Criterion = Schemas["Criterion"];
type Ecg = Schemas["Ecg"];
type Errors = Schemas["Errors"];
type Example = Schemas["Example"];
type Finding = Schemas["Finding"];
type ForwardResponse = Schemas["ForwardResponse"];
type Ischemia = Schemas["Ischemia"];
type Job = Schemas["Job"];
type Match = Schemas["Match"];
type Measurements = Schemas["Measurements"];
type Options = Schemas["Options"];
type Place = Schemas["Place"];
type Problem = Schemas["Problem"];
type Reading = Schemas["Reading"];
type Referenced = Schemas["Referenced"];
type Region = Schemas["Region"];
type Result = Schemas["Result"];
type RhythmSummary = Schemas["RhythmSummary"];
type Segment = Schemas["Segment"];
type Shape = Schemas["Shape"];
type Uncertainty = Schemas["Uncertainty"];
type WallDomain = Schemas["WallDomain"];

/** A model's parameters by name, in cm. */
type Site = Result["parameters"];
