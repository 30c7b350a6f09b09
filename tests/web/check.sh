#!/bin/sh
# Lints the page's scripts and styles, and type-checks the scripts against openapi.json.
# With --write it also formats them. Needs Node 26 and npm.
set -eu
cd "$(dirname "$0")"

# TypeScript and the generator are those of the client tests.
clients=../clients/typescript
for folder in "$clients" .; do
    npm ls --prefix "$folder" >/dev/null 2>&1 ||
        npm install --prefix "$folder" --no-package-lock --no-audit --no-fund
done

static=../../service/ecglocate/web/static
node_modules/.bin/biome check --config-path . --error-on-warnings "$@" "$static/js" "$static/css"
"$clients/node_modules/.bin/openapi-typescript" ../../openapi.json -o node_modules/.cache/schema.d.ts
"$clients/node_modules/.bin/tsc" --project tsconfig.json
