package main

// The same three algorithms, each written as is quickest in its language.

// algorithmsInPython are Starlark too.
const algorithmsInPython = `
def mix(n):
    h = 0
    for i in range(n):
        h = (h * 31 + i) % 1000003
    return h

def fib(n):
    if n < 2:
        return n
    return fib(n - 1) + fib(n - 2)

def sieve(n):
    marks = []
    for i in range(n):
        marks.append(True)
    count = 0
    for i in range(2, n):
        if marks[i]:
            count += 1
            for j in range(i + i, n, i):
                marks[j] = False
    return count
`

const algorithmsInLua = `
function mix(n)
  local h = 0
  for i = 0, n - 1 do h = (h * 31 + i) % 1000003 end
  return h
end

local function step(n)
  if n < 2 then return n end
  return step(n - 1) + step(n - 2)
end
fib = step

function sieve(n)
  local marks = {}
  for i = 1, n do marks[i] = true end
  local count = 0
  for i = 2, n - 1 do
    if marks[i] then
      count = count + 1
      for j = i + i, n - 1, i do marks[j] = false end
    end
  end
  return count
end
`

const algorithmsInMIR = `{"functions": [
  {"name": "mix", "params": [0], "blocks": [
    {"id": 0, "instructions": [
      {"op": "const", "dst": 1, "value": 0},
      {"op": "jump", "target": 1}]},
    {"id": 1, "instructions": [
      {"op": "phi", "dst": 2, "incoming": [[1, 0], [9, 2]]},
      {"op": "phi", "dst": 3, "incoming": [[1, 0], [11, 2]]},
      {"op": "compare", "dst": 4, "operation": "<", "lhs": 3, "rhs": 0},
      {"op": "branch", "cond": 4, "then": 2, "else": 3}]},
    {"id": 2, "instructions": [
      {"op": "const", "dst": 5, "value": 31},
      {"op": "binop", "dst": 6, "operation": "*", "lhs": 2, "rhs": 5},
      {"op": "binop", "dst": 7, "operation": "+", "lhs": 6, "rhs": 3},
      {"op": "const", "dst": 8, "value": 1000003},
      {"op": "binop", "dst": 9, "operation": "%", "lhs": 7, "rhs": 8},
      {"op": "const", "dst": 10, "value": 1},
      {"op": "binop", "dst": 11, "operation": "+", "lhs": 3, "rhs": 10},
      {"op": "jump", "target": 1}]},
    {"id": 3, "instructions": [
      {"op": "ret", "value": 2}]}]},
  {"name": "fib", "params": [0], "blocks": [
    {"id": 0, "instructions": [
      {"op": "const", "dst": 1, "value": 2},
      {"op": "compare", "dst": 2, "operation": "<", "lhs": 0, "rhs": 1},
      {"op": "branch", "cond": 2, "then": 1, "else": 2}]},
    {"id": 1, "instructions": [
      {"op": "ret", "value": 0}]},
    {"id": 2, "instructions": [
      {"op": "const", "dst": 3, "value": 1},
      {"op": "binop", "dst": 4, "operation": "-", "lhs": 0, "rhs": 3},
      {"op": "call", "dst": 5, "func": "fib", "args": [4]},
      {"op": "binop", "dst": 6, "operation": "-", "lhs": 0, "rhs": 1},
      {"op": "call", "dst": 7, "func": "fib", "args": [6]},
      {"op": "binop", "dst": 8, "operation": "+", "lhs": 5, "rhs": 7},
      {"op": "ret", "value": 8}]}]},
  {"name": "sieve", "params": [0], "blocks": [
    {"id": 0, "instructions": [
      {"op": "newbox", "dst": 1, "type": "ArrayBox", "args": []},
      {"op": "const", "dst": 2, "value": 0},
      {"op": "const", "dst": 3, "value": 1},
      {"op": "const", "dst": 4, "value": 2},
      {"op": "const", "dst": 5, "value": true},
      {"op": "const", "dst": 6, "value": false},
      {"op": "jump", "target": 1}]},
    {"id": 1, "instructions": [
      {"op": "phi", "dst": 7, "incoming": [[2, 0], [9, 2]]},
      {"op": "compare", "dst": 8, "operation": "<", "lhs": 7, "rhs": 0},
      {"op": "branch", "cond": 8, "then": 2, "else": 3}]},
    {"id": 2, "instructions": [
      {"op": "boxcall", "box": 1, "method": "push", "args": [5]},
      {"op": "binop", "dst": 9, "operation": "+", "lhs": 7, "rhs": 3},
      {"op": "jump", "target": 1}]},
    {"id": 3, "instructions": [
      {"op": "phi", "dst": 10, "incoming": [[4, 1], [20, 8]]},
      {"op": "phi", "dst": 11, "incoming": [[2, 1], [19, 8]]},
      {"op": "compare", "dst": 12, "operation": "<", "lhs": 10, "rhs": 0},
      {"op": "branch", "cond": 12, "then": 4, "else": 9}]},
    {"id": 4, "instructions": [
      {"op": "boxcall", "dst": 13, "box": 1, "method": "get", "args": [10]},
      {"op": "branch", "cond": 13, "then": 5, "else": 8}]},
    {"id": 5, "instructions": [
      {"op": "binop", "dst": 14, "operation": "+", "lhs": 11, "rhs": 3},
      {"op": "binop", "dst": 15, "operation": "+", "lhs": 10, "rhs": 10},
      {"op": "jump", "target": 6}]},
    {"id": 6, "instructions": [
      {"op": "phi", "dst": 16, "incoming": [[15, 5], [18, 7]]},
      {"op": "compare", "dst": 17, "operation": "<", "lhs": 16, "rhs": 0},
      {"op": "branch", "cond": 17, "then": 7, "else": 8}]},
    {"id": 7, "instructions": [
      {"op": "boxcall", "box": 1, "method": "set", "args": [16, 6]},
      {"op": "binop", "dst": 18, "operation": "+", "lhs": 16, "rhs": 10},
      {"op": "jump", "target": 6}]},
    {"id": 8, "instructions": [
      {"op": "phi", "dst": 19, "incoming": [[11, 4], [14, 6]]},
      {"op": "binop", "dst": 20, "operation": "+", "lhs": 10, "rhs": 3},
      {"op": "jump", "target": 3}]},
    {"id": 9, "instructions": [
      {"op": "ret", "value": 11}]}]}]}`
