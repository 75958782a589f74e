package main

type modelFitCmd struct{}
