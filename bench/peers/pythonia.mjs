// Answers each line of stdin with the nanoseconds that a number of checked calls through pythonia took.
// The arguments are the folder that pythonia is installed in, and an order as JSON.
import { createRequire } from 'node:module'
import { createInterface } from 'node:readline'

const { python } = createRequire(process.argv[2] + '/')('pythonia')
python.setFastMode(true) // no repr with each result
const math = await python('math')
const everyday = await python('everyday')
const order = JSON.parse(process.argv[3])
const checks = {
  sqrt: async () => (await math.sqrt(2.0)) === Math.SQRT2,
  price: async () => (await (await everyday.price(order)).valueOf()).total === 62
}

for await (const line of createInterface({ input: process.stdin })) {
  const times = []
  for (let left = Number(line.split(' ')[1]); left > 0; left--) {
    const start = process.hrtime.bigint()
    const right = await checks[line.split(' ')[0]]()
    times.push(process.hrtime.bigint() - start)
    if (!right) throw new Error('a wrong result')
  }
  console.log(times.join(' '))
}
python.exit()
