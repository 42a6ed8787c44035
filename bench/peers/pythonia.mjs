// Answers each line of stdin with the nanoseconds that a number of checked calls through pythonia took.
// The argument is the folder that pythonia is installed in.
import { createRequire } from 'node:module'
import { createInterface } from 'node:readline'

const { python } = createRequire(process.argv[2] + '/')('pythonia')
python.setFastMode(true) // no repr with each result
const math = await python('math')

for await (const line of createInterface({ input: process.stdin })) {
  const times = []
  for (let left = Number(line.split(' ')[1]); left > 0; left--) {
    const start = process.hrtime.bigint()
    const root = await math.sqrt(2.0)
    times.push(process.hrtime.bigint() - start)
    if (root !== Math.SQRT2) throw new Error(`a wrong result: ${root}`)
  }
  console.log(times.join(' '))
}
python.exit()
