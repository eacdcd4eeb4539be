// A ray tracer. It reads a scene from text, renders it, and prints a sketch of the picture, its
// commonest colours and a checksum.

const WIDTH = 448;
const HEIGHT = 288;
const BOUNCES = 3;
const NEAR = 1e-6;

const SCENE = `
floor -1 0.9 0.9 0.8 0.2
ball 0 0 5 1 0.9 0.2 0.2 0.4
ball -2.1 -0.2 6 0.8 0.2 0.8 0.3 0.2
ball 1.7 -0.5 4 0.5 0.2 0.3 0.9 0.6
ball 2.5 1 9 2 0.8 0.8 0.8 0.8
light -4 5 0
light 5 3 2`;

class Vector {
  constructor(readonly x: f64, readonly y: f64, readonly z: f64) {}

  @operator("+") plus(other: Vector): Vector {
    return new Vector(this.x + other.x, this.y + other.y, this.z + other.z);
  }

  @operator("-") minus(other: Vector): Vector {
    return new Vector(this.x - other.x, this.y - other.y, this.z - other.z);
  }

  times(factor: f64): Vector {
    return new Vector(this.x * factor, this.y * factor, this.z * factor);
  }

  dot(other: Vector): f64 {
    return this.x * other.x + this.y * other.y + this.z * other.z;
  }

  get length(): f64 {
    return Math.sqrt(this.dot(this));
  }

  get unit(): Vector {
    return this.times(1 / this.length);
  }
}

class Ray {
  constructor(readonly origin: Vector, readonly direction: Vector) {}

  at(distance: f64): Vector {
    return this.origin + this.direction.times(distance);
  }
}

abstract class Shape {
  constructor(readonly colour: Vector, readonly shine: f64) {}

  /** How far along the ray it is hit; infinity if it is not. */
  abstract distance(ray: Ray): f64;
  abstract normal(point: Vector): Vector;

  colourAt(point: Vector): Vector {
    return this.colour;
  }
}

class Ball extends Shape {
  constructor(readonly centre: Vector, readonly radius: f64, colour: Vector, shine: f64) {
    super(colour, shine);
  }

  distance(ray: Ray): f64 {
    const offset = this.centre - ray.origin;
    const along = offset.dot(ray.direction);
    const square = this.radius * this.radius - offset.dot(offset) + along * along;
    if (square < 0) return Infinity;
    const distance = along - Math.sqrt(square);
    return distance > NEAR ? distance : Infinity;
  }

  normal(point: Vector): Vector {
    return (point - this.centre).unit;
  }
}

class Floor extends Shape {
  constructor(readonly height: f64, colour: Vector, shine: f64) {
    super(colour, shine);
  }

  distance(ray: Ray): f64 {
    const distance = (this.height - ray.origin.y) / ray.direction.y;
    return distance > NEAR ? distance : Infinity;
  }

  normal(point: Vector): Vector {
    return new Vector(0, 1, 0);
  }

  colourAt(point: Vector): Vector {
    return i32(Math.floor(point.x) + Math.floor(point.z)) & 1 ? this.colour.times(0.3) : this.colour;
  }
}

class Scene {
  shapes: Shape[] = [];
  lights: Vector[] = [];

  static parse(text: string): Scene {
    const scene = new Scene();
    const lines = text.trim().split("\n");
    for (let at = 0; at < lines.length; at++) {
      const words = lines[at].split(" ");
      const n = words.slice(1).map<f64>((word: string) => parseFloat(word));
      if (words[0] == "floor") scene.shapes.push(new Floor(n[0], vectorAt(n, 1), n[4]));
      else if (words[0] == "ball") scene.shapes.push(new Ball(vectorAt(n, 0), n[3], vectorAt(n, 4), n[7]));
      else if (words[0] == "light") scene.lights.push(vectorAt(n, 0));
      else throw new Error(`line ${at + 1}: what is a ${words[0]}?`);
    }
    return scene;
  }

  nearest(ray: Ray, limit: f64): Shape | null {
    let found: Shape | null = null;
    for (let at = 0; at < this.shapes.length; at++) {
      const distance = this.shapes[at].distance(ray);
      if (distance < limit) {
        limit = distance;
        found = this.shapes[at];
      }
    }
    return found;
  }

  trace(ray: Ray, bounces: i32): Vector {
    const shape = this.nearest(ray, Infinity);
    if (!shape) return new Vector(0.1, 0.15, 0.3 + 0.5 * ray.direction.y);
    const point = ray.at(shape.distance(ray));
    const normal = shape.normal(point);
    let brightness = 0.1;
    for (let at = 0; at < this.lights.length; at++) {
      const path = this.lights[at] - point;
      if (!this.nearest(new Ray(point, path.unit), path.length)) {
        brightness += 0.7 * Math.max(normal.dot(path.unit), 0);
      }
    }
    const own = shape.colourAt(point).times(brightness);
    if (bounces == 0) return own;
    const mirrored = new Ray(point, ray.direction - normal.times(2 * ray.direction.dot(normal)));
    return own.times(1 - shape.shine) + this.trace(mirrored, bounces - 1).times(shape.shine);
  }
}

function vectorAt(numbers: f64[], at: i32): Vector {
  return new Vector(numbers[at], numbers[at + 1], numbers[at + 2]);
}

function render(scene: Scene): Uint8ClampedArray {
  const pixels = new Uint8ClampedArray(3 * WIDTH * HEIGHT);
  const eye = new Vector(0, 0.5, 0);
  for (let at = 0; at < WIDTH * HEIGHT; at++) {
    const direction = new Vector(f64(at % WIDTH - WIDTH / 2), f64(HEIGHT / 2 - at / WIDTH) - 0.5, WIDTH);
    const colour = scene.trace(new Ray(eye, direction.unit), BOUNCES);
    pixels[3 * at] = i32(255 * Math.pow(colour.x, 0.45));
    pixels[3 * at + 1] = i32(255 * Math.pow(colour.y, 0.45));
    pixels[3 * at + 2] = i32(255 * Math.pow(colour.z, 0.45));
  }
  return pixels;
}

function sketch(pixels: Uint8ClampedArray): string {
  const rows: string[] = [];
  for (let y = 0; y < HEIGHT; y += HEIGHT / 16) {
    let row = "";
    for (let x = 0; x < WIDTH; x += WIDTH / 64) row += ".,:-=+*#".charAt(pixels[3 * (y * WIDTH + x)] >> 5);
    rows.push(row);
  }
  return rows.join("\n");
}

class Tally {
  count: i32 = 0;
  constructor(readonly colour: i32) {}
}

function palette(pixels: Uint8ClampedArray): string {
  const tallies = new Map<i32, Tally>();
  for (let at = 0; at < pixels.length; at += 3) {
    const colour = (i32(pixels[at] >> 4) << 8) | (pixels[at + 1] & 0xf0) | (pixels[at + 2] >> 4);
    if (!tallies.has(colour)) tallies.set(colour, new Tally(colour));
    tallies.get(colour).count++;
  }
  const commonest = tallies.values().sort((a, b) => b.count - a.count || a.colour - b.colour).slice(0, 5);
  return commonest.map<string>((each: Tally) => `#${each.colour.toString(16).padStart(3, "0")} ${each.count}`).join(", ");
}

const pixels = render(Scene.parse(SCENE));
console.log(sketch(pixels));
console.log(palette(pixels));
console.log(pixels.reduce<u32>((sum, byte) => (sum ^ byte) * 16777619, 2166136261).toString(16));
