// Command bindings calls python/shipping.py through a generated package. Run it in its folder.
package main

//go:generate go run github.com/tnkbridge/tnkbridge/cmd/tnkbridge gen shipping --import-path python --out shipping

import (
	"context"
	"fmt"
	"log"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/examples/bindings/shipping"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	py, err := bridge.Start(ctx, bridge.WithImportPath("python"))
	if err != nil {
		return err
	}
	defer py.Close()

	carrier, err := shipping.NewCarrier(ctx, py, 120)
	if err != nil {
		return err
	}
	express := &shipping.CarrierQuoteOptions{Speed: new(shipping.SpeedExpress)}
	for parcel, err := range shipping.Split(ctx, py, shipping.Parcel{Label: "books", Kilos: 25}, 20) {
		if err != nil {
			return err
		}
		cents, err := carrier.Quote(ctx, parcel, express)
		if err != nil {
			return err
		}
		fmt.Printf("%s: %g kg, %d cents\n", parcel.Label, parcel.Kilos, cents)
	}
	return nil
}
