$schema: https://json-schema.org/draft/2020-12/schema
description: A study, after the keys that it leaves out are inherited.
type: object
additionalProperties: false
properties:
  name:
    $ref: "#/$defs/name"
    not: {enum: [applications, README.md]}
    description: results/ already uses that name
  seed:
    type: [integer, string]
    pattern: '^paper$'
    description: a seed is a whole number, or `paper` for the paper's own data sets
  description: {type: string}
  replicates: {type: integer, minimum: 1, maximum: 1000000}
  truths: {type: [integer, "null"], minimum: 1}
  settings:
    type: array
    minItems: 1
    items:
      type: object
      additionalProperties: false
      required: ["n", p]
      properties:
        "n": {$ref: "#/$defs/size"}
        p: {$ref: "#/$defs/size"}
        replicates: {$ref: "#/properties/replicates"}
  models:
    type: array
    minItems: 1
    items:
      $ref: "#/$defs/entry"
      properties:
        distribution:
          type: [string, object]
          required: [use]
  methods:
    type: array
    minItems: 1
    items:
      $ref: "#/$defs/entry"
      properties:
        citation: {type: string}
        sparse: {type: boolean}
  plugins:
    type: array
    items:
      type: string
      pattern: '\.(py|R|r)$'
      description: a plug-in is a .py or .R file
  timeout: {type: [number, "null"], exclusiveMinimum: 0, maximum: 1000000}
  roc_replicates: {type: integer, minimum: 0}
  reference: {type: string}
  published: {type: [boolean, string]}
  extras:
    type: array
    uniqueItems: true
    items: {enum: [diagonal_bias, rates, roc_paper]}
  applications:
    type: object
    additionalProperties: false
    properties:
      name: {$ref: "#/$defs/name"}
      methods:
        $ref: "#/properties/methods"
        items:
          not: {type: object, required: [settings]}
          description: the applications have no sizes for `settings` to choose from
      partitions:
        type: object
        additionalProperties: false
        properties:
          recording: {type: integer, minimum: 1}
          person: {type: integer, minimum: 1}
      data: {type: [string, "null"]}
  extends: {type: string}
  metrics:
    type: array
    items: {$ref: "#/$defs/entry"}
  tables:
    type: array
    items:
      type: object
      additionalProperties: false
      required: [name, metrics]
      properties:
        name: {$ref: "#/$defs/name"}
        metrics: {$ref: "#/$defs/names"}
        methods: {$ref: "#/$defs/names"}
        models: {$ref: "#/$defs/names"}
        digits: {type: integer, minimum: 0, maximum: 15}
        se: {type: boolean}
        caption: {type: string}
        methods_in: {enum: [rows, columns]}
        statistic: {enum: [mean, median]}
  figures:
    type: array
    items:
      type: [string, object]
      additionalProperties: false
      required: [name]
      properties:
        name: {$ref: "#/$defs/name"}
        kind: {type: string}
        x: {type: string}
        metric: {type: string}
        methods: {$ref: "#/$defs/names"}
        models: {$ref: "#/$defs/names"}
        caption: {type: string}
  target: {enum: [covariance, precision]}
  validation: {type: integer, minimum: 0}
  main_metric: {type: string}

$defs:
  name:
    type: string
    maxLength: 100
    pattern: '^\w[\w.+-]*$(?!\n)'
    description: a name has only letters, digits and _ . + -, and starts with a letter or digit
  entry:
    type: [string, object]
    properties:
      name: {$ref: "#/$defs/name"}
      use: {$ref: "#/$defs/name"}
      label: {type: [string, object], minLength: 1}
  names:
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: string}
  size: # a number, or {sweep: [...]}
    type: [integer, object]
    minimum: 2
