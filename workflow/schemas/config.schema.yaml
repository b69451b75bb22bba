$schema: https://json-schema.org/draft/2020-12/schema
description: config.yaml. A notebook's parameter that is left out keeps the notebook's default.
type: object
additionalProperties: false
required: [xtej1550, rej1034, gx5-1, sheet, deep]
properties:
  xtej1550: {$ref: "#/$defs/notebook10"}
  gx5-1: {$ref: "#/$defs/notebook10", not: {required: [file]}}
  rej1034:
    type: object
    additionalProperties: false
    properties:
      file: {type: string, minLength: 1}
      dt: {$ref: "#/$defs/positive"}
      tstart: {$ref: "#/$defs/time"}
      tstop: {$ref: "#/$defs/time"}
      levels: {type: array, items: {$ref: "#/$defs/level"}}
      alpha: {type: number}
      lg_norm: {type: number}
      fmin: {$ref: "#/$defs/positive"}
      fmax: {$ref: "#/$defs/positive"}
      n_sim: {$ref: "#/$defs/count"}
      n_paper: {$ref: "#/$defs/count"}
      seed: {$ref: "#/$defs/seed"}
  sweep:  # the notebook refuses a value that it cannot use
    type: object
    propertyNames: {enum: [xtej1550, rej1034]}
    additionalProperties: {type: object, additionalProperties: {type: array}}
  coherence:  # the notebook refuses a parameter that it does not have
    type: object
    dependentRequired: {a: [b], b: [a]}
    properties: {a: {type: string}, b: {type: string}, out: {not: {}}}
  energy:  # likewise
    type: [object, "null"]
    properties:
      events: {$ref: "settings.schema.yaml#/$defs/texts"}
      curves: {$ref: "settings.schema.yaml#/$defs/texts"}
      out: {not: {}}
  survey:
    $ref: settings.schema.yaml
    unevaluatedProperties: false
    properties:
      source: {type: string, minLength: 1}
      by: {type: [string, integer]}
      shards: {$ref: "#/$defs/count"}
      overwrite: {type: boolean}
      file: {not: {}}
      example: {not: {}}
  sheet: {type: string, minLength: 1}
  out: {type: string, pattern: '^[^{}]+$'}  # Snakemake would take braces for a wildcard
  batches: {$ref: "#/$defs/count"}
  deep:
    $ref: settings.schema.yaml
    unevaluatedProperties: false
    required: [n_sim, shards]
    anyOf: [{required: [file]}, {required: [example]}]
    properties:
      shards: {$ref: "#/$defs/count"}

$defs:
  positive: {type: number, exclusiveMinimum: 0}
  count: {type: integer, minimum: 1}
  seed: {type: integer, minimum: 0}
  level: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  time: {type: [number, string], pattern: '^[\d.]'}  # seconds, or a number with a unit
  pair: {type: array, items: {type: number, minimum: 0}, minItems: 2, maxItems: 2}
  notebook10:
    type: object
    additionalProperties: false
    dependentRequired: {dt: [file]}
    properties:
      file: {type: string, minLength: 1}
      dt: {$ref: "#/$defs/positive"}
      segment: {$ref: "#/$defs/count"}
      bands: {type: array, items: {$ref: "#/$defs/pair"}, minItems: 2, maxItems: 2}
      duration: {$ref: "#/$defs/positive"}
      shown: {$ref: "#/$defs/pair"}
      fmin: {$ref: "#/$defs/positive"}
      fmax: {$ref: "#/$defs/positive"}
      level: {$ref: "#/$defs/level"}
      n_sim: {$ref: "#/$defs/count"}
      n_paper: {$ref: "#/$defs/count"}
      seed: {$ref: "#/$defs/seed"}
