$schema: https://json-schema.org/draft/2020-12/schema
description: >
  The settings of one analysis: a row of a sample sheet, or the section `deep` of config.yaml.
  Each is a parameter of notebooks/analyse.py. A description completes the words "it is not".
type: object
properties:
  file: {$ref: "#/$defs/texts"}
  example: {$ref: "#/$defs/text"}

  fmin: {$ref: "#/$defs/amount"}
  fmax: {$ref: "#/$defs/amount"}
  pmin: {$ref: "#/$defs/amount"}
  pmax: {$ref: "#/$defs/amount"}
  tstart: {$ref: "#/$defs/time"}
  tstop: {$ref: "#/$defs/time"}
  model: {$ref: "#/$defs/text"}
  kind: {$ref: "#/$defs/text"}
  path: {$ref: "#/$defs/text"}
  wavelet: {$ref: "#/$defs/text"}
  envelope: {$ref: "#/$defs/switch"}
  tails: {$ref: "#/$defs/switch"}
  humps: {$ref: "#/$defs/switch"}
  detrended: {$ref: "#/$defs/filter"}
  smoothed: {$ref: "#/$defs/filter"}
  instrumental: {$ref: "#/$defs/switch"}
  quick: {$ref: "#/$defs/switch"}
  n_sim: {$ref: "#/$defs/count"}
  seed: {$ref: "#/$defs/whole"}

  dt: {$ref: "#/$defs/amount"}
  column: {$ref: "#/$defs/name_or_number"}
  time_column: {$ref: "#/$defs/name_or_number"}
  error_column: {$ref: "#/$defs/name_or_number"}
  time_unit: {$ref: "#/$defs/text"}
  unit: {$ref: "#/$defs/text"}
  hdu: {$ref: "#/$defs/name_or_number"}
  band: {$ref: "#/$defs/count"}
  energy: {$ref: "#/$defs/pair"}
  channels: {$ref: "#/$defs/pair"}
  decimal: {$ref: "#/$defs/text"}
  select: {$ref: "#/$defs/texts"}
  quality: {$ref: "#/$defs/name_or_number"}

$defs:
  text: {description: text, type: string, minLength: 1}
  texts:
    description: one text or several
    type: [string, array]
    minLength: 1
    minItems: 1
    items: {type: string, minLength: 1}
  name_or_number: {description: a name or a whole number, type: [string, integer]}
  amount:
    description: a number above zero, with or without a unit
    type: [number, string]
    exclusiveMinimum: 0
    pattern: '^[\d.]'
  time:
    description: a number, a date or an MJD
    type: [number, string]
    pattern: '\d'
  switch: {description: true or false, type: boolean}
  filter:
    description: true, false, or a width above zero
    type: [boolean, number, string]
    exclusiveMinimum: 0
    pattern: '^[\d.]'
  count: {description: a whole number above zero, type: integer, minimum: 1}
  whole: {description: a whole number, type: integer, minimum: 0}
  pair:
    description: two numbers with a space between them
    type: array
    items: {type: number, minimum: 0}
    minItems: 2
    maxItems: 2
